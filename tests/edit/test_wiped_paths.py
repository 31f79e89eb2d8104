"""What a wiped path is rebuilt from, and whether the result is called a guess."""

import pytest

import aodix
from aodix.edit.wiped_paths import PathRebuilder, is_wiped, remains
from aodix.files.plugin_folder import PluginFolder
from tests.helpers.songs import plugin, put

WIPED = "C:\\Audio\\My Own Plugins\\VST Fold"  # the 32 bytes that a plugin overwrites
ID = 7


def wiped(tail="", name="Synth", slot=0, unique_id=ID):
    return plugin(slot, name, path="", unique_id=unique_id, raw={"path": bytes(32) + tail.encode()})


@pytest.fixture
def rebuilt(tmp_path):
    """`installed` files are below `folder`. `others` are paths of other plugins, and `twins` of the same."""

    def rebuilt(instance, others=(), twins=(), installed=(), folder="D:\\VST", twin_id=ID):
        put(tmp_path, dict.fromkeys(installed, b""))
        intact = [*((path, 100 + n) for n, path in enumerate(others)), *((path, twin_id) for path in twins)]
        neighbours = [plugin(1 + n, path=path, unique_id=number) for n, (path, number) in enumerate(intact)]
        project = aodix.Project(instances=[instance, *neighbours])
        return PathRebuilder(project, {}, PluginFolder(tmp_path, folder)).rebuild(instance)

    return rebuilt


@pytest.mark.parametrize(
    ("name", "path", "expected"),
    [
        ("x" * 31, "y" * 29 + ".dll", True),
        ("x" * 31, "y" * 28 + ".dll", False),
        ("x" * 30, "y" * 29 + ".dll", False),
        ("x" * 31, "the rest of a name", True),
        ("x" * 30, "a relative path", False),
        ("x" * 31, "C:\\" + "y" * 40, False),
    ],
)
def test_a_path_that_a_long_name_ran_into_is_wiped(name, path, expected):
    assert is_wiped(plugin(0, name, path=path)) == expected


@pytest.mark.parametrize(
    ("stored", "left"),
    [
        (b"\0usr/a.so", (1, b"usr/a.so")),
        (b"\0\0" + b"x" * 30 + b"a", (32, b"a")),
        (bytes(33) + b"a", (33, b"a")),
    ],
    ids=["a slash", "32 bytes", "33 bytes"],
)
def test_what_remains(stored, left):
    assert remains(plugin(0, path="", raw={"path": stored}), None) == left


class TestWithItsFileName:
    INSTANCE = wiped("er\\Synth.dll")

    def test_a_file_that_fits_it_settles_it(self, rebuilt):
        found = rebuilt(
            self.INSTANCE, installed=["Another.dll", "SYNTH.dll", "Zither.dll"], folder=WIPED + "ER"
        )
        assert found == (WIPED + "er\\Synth.dll", "what survives and the plugin folder", False)

    def test_a_file_of_that_name_elsewhere_is_a_guess(self, rebuilt):
        assert rebuilt(self.INSTANCE, installed=["A.dll", "Synth.dll", "0/Z.dll"])[::2] == (
            "D:\\VST\\Synth.dll",
            True,
        )

    def test_without_any_file_it_goes_to_the_commonest_folder(self, rebuilt):
        others = ["D:\\One\\a.dll", "E:\\Two\\b.dll", "E:\\Two\\c.dll"]
        assert rebuilt(self.INSTANCE, others, installed=["Zither.dll"])[::2] == ("E:\\Two\\Synth.dll", True)

    @pytest.mark.parametrize(("shared", "guessed"), [("\\", True), ("e\\", False), ("er\\", False)])
    def test_a_folder_is_confirmed_by_two_surviving_bytes(self, rebuilt, shared, guessed):
        found = rebuilt(wiped(shared + "Synth.dll"), [WIPED + shared + "a.dll"])
        assert found[::2] == (WIPED + shared + "Synth.dll", guessed)

    def test_a_folder_that_ends_where_the_wiping_does_is_not_confirmed(self, rebuilt):
        assert rebuilt(wiped("a\\Synth.dll"), [WIPED[:-1] + "\\a.dll"]).guessed


class TestWithoutItsFileName:
    @pytest.mark.parametrize(
        ("name", "installed", "file"),
        [
            ("Synth", ["ASynthX.dll", "SynthA.dll", "SynthABCD.dll"], "SynthA.dll"),
            ("Big Synth 2", ["Synth.dll"], "Synth.dll"),
            ("Bass", ["FreeBass.dll"], "FreeBass.dll"),
            ("Bass", ["SuperBass.dll"], None),
            ("Reverb A1", ["ReverbB2.dll"], "ReverbB2.dll"),
            ("Reverb A12", ["ReverbB2.dll"], None),
        ],
    )
    def test_a_file_must_be_like_the_instances_name(self, rebuilt, name, installed, file):
        found = rebuilt(wiped(name=name), installed=installed)
        assert found.guessed and found.path.startswith("D:") == bool(file)
        assert found.path.endswith(file or name.replace(" ", "") + ".dll")

    @pytest.mark.parametrize(("tail", "is_found"), [("x86.dll", True), ("86.dll", False)])
    def test_three_letters_of_its_end_find_a_file_whatever_the_instance_is_called(
        self, rebuilt, tail, is_found
    ):
        found = rebuilt(wiped(tail, "Lead"), installed=["bs2_x86.dll"])
        assert (found == ("D:\\VST\\bs2_x86.dll", "a file in the plugin folder", True)) == is_found

    def test_a_twin_that_does_not_fit_is_a_guess(self, rebuilt):
        found = rebuilt(wiped("x.dll"), twins=["D:\\Old\\bx.dll"])
        assert found == ("D:\\Old\\bx.dll", "another instance of the same plugin", True)

    def test_plugins_without_an_id_are_no_twins_and_may_share_a_file(self, rebuilt):
        assert rebuilt(wiped(unique_id=0), twins=["D:\\a.dll"], twin_id=0).path == "D:\\Synth.dll"
        assert rebuilt(wiped(unique_id=0), others=["D:\\Synth.dll"]).path == "D:\\Synth.dll"

    def test_the_name_of_a_file_that_is_elsewhere_goes_into_a_folder_that_fits(self, rebuilt):
        folder = WIPED[:27] + "\\"
        found = rebuilt(wiped("h_v2.dll"), [folder + "a.dll"], installed=["Synth_v2.dll"])
        assert found == (
            folder + "Synth_v2.dll",
            "a file in the plugin folder and the likeliest folder",
            True,
        )

    def test_a_usual_folder_is_tried_only_where_no_file_is_known(self, rebuilt):
        instance = wiped("h_v2.dll", "Synth v2")
        assert rebuilt(instance).path == "C:\\Program Files\\VstPlugins\\Synth_v2.dll"
        assert rebuilt(instance, installed=["Synth_v2.dll"]).path == "D:\\VST\\Synth_v2.dll"

    def test_at_last_the_instances_name_fills_the_gap(self, rebuilt):
        others = [WIPED + "er\\a.dll", WIPED + "er\\b.dll", WIPED[:24] + "c.dll"]
        assert rebuilt(wiped("x.dll", "My Big Synth One"), others)[::2] == (
            WIPED[:24] + "MyBigSynx.dll",
            True,
        )
        assert rebuilt(wiped("x.dll", "My Synth"), others[:1]).path == WIPED + "er\\x.dll"

    def test_on_linux_it_is_a_shared_object(self, rebuilt):
        assert rebuilt(wiped(), ["/usr/lib/vst/a.so"]).path == "/usr/lib/vst/Synth.so"

    def test_two_plugins_of_one_name_never_get_one_file(self):
        one, other = wiped(), wiped(slot=0x1F, unique_id=8)
        rebuilder = PathRebuilder(aodix.Project(instances=[one, other]), {}, None)
        assert [rebuilder.rebuild(each)[::2] for each in (one, other)] == [
            ("C:\\VstPlugins\\Synth.dll", True),
            ("C:\\VstPlugins\\unknown plugin 1F.dll", True),
        ]
