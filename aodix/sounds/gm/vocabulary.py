"""The words, preset prefixes and plugins that say what a part sounds like. This module is only lists.

Entries are separated by commas. Spaces, signs, letter case and a plural s do not count when they are looked up.
"""

# Instruments, in the languages of Aodix's users.
INSTRUMENTS = {
    "Drums": "drum, drumkit, kit, perc, percussion, percusion, beat, breakbeat, break, bateria, batterie, batteria, "
    "schlagzeug, slagverk, trummor, rhythm, ritmo, 808, 909, 606, 707, 727, cr 78, linn",
    "Acoustic Bass": "double bass, upright bass, upright, contrabajo",
    "Fingered Bass": "bass guitar, finger bass, electric bass, e bass",
    "Slap Bass 1": "slap, slap bass",
    "Synth Bass 1": "bass, basse, basso, bassline, bajo, baixo, subbass, 303, reese, 808 bass, wobble",
    "Electric Piano 1": "e piano, electric piano, elektrik piano, ep, rhodes, rhode, rhodes pad, wurli, wurlitzer",
    "Acoustic Grand Piano": "piano, grand, klavier, steinway, pno",
    "Honky-tonk Piano": "honky piano",
    "Clavinet": "clav, clavi",
    "Harpsichord": "harpsi, cembalo",
    "Drawbar Organ": "organ, organo, orgel, orgue, hammond, b 3, drawbar",
    "Church Organ": "cathedral organ, pipe organ",
    "Accordion": "accordion pad, acordeon, akkordeon, bandoneon",
    "Distortion Guitar": "dist guitar, distorted guitar, rock guitar, metal guitar, overdrive guitar, power chord",
    "Clean Guitar": "e guitar, electric guitar, pluck, plucked, plucked string, plucked pad, plucky",
    "Steel Guitar": "guitar, guitarra, guitare, gitarre, gtr, mandolin",
    "Shamisen": "shami",
    "Pizzicato Strings": "pizz, pizzi, pizzicato",
    "String Ensemble 1": "string, str, cuerda, streicher, corde, orch, orchestra, ensemble, mellotron, solina",
    "Synth Strings 1": "string pad, strings pad, syn string, synth string",
    "Orchestra Hit": "orch hit",
    "Choir Aahs": "choir, coro, chor, choeur, voice, voiced, vocal, vox, voz, aah, ahh, ooh, ohh, vowel, formant",
    "Brass Section": "brass, brazz, brass pad, horn, metales, fanfare",
    "Trumpet": "trompeta, trompete, trompette",
    "Alto Sax": "sax, saxo, saxophone",
    "Clarinet": "reed, woodwind",
    "Flute": "flauta, flote",
    "Orchestral Harp": "harp, arpa",
    "Vibraphone": "vibe, mallet",
    "Marimba": "log drum",
    "Steel Drums": "steel drum, steel pan",
    "Tubular Bells": "bell, chime, campana, gong",
    "Glockenspiel": "glock, glocken",
}
# What a part does in the song. A synthesizer's sound of this name may be put to another use.
ROLES = {
    "Warm Pad": "pad, atmo, atmos, atmosphere, ambient, drone, colchon, soundscape, nappe, flache",
    "Square Lead": "square lead, pulse lead, chip, chiptune, 8 bit, nes, sid, blip",
    "Sawtooth Lead": "lead, supersaw, hoover, monosynth",
    "Synth Brass 1": "stab",
}
# These say little.
HINTS = {
    "Synth Bass 1": "sub, acid",
    "Electric Piano 2": "fm, dx",
    "Electric Piano 1": "keys, keyboard, teclado",
    "Polysynth Pad": "poly, polysynth, chord, acorde",
    "Sweep Pad": "sweep",
    "Square Lead": "square, pulse, arp, arpeggio, seq, sequence",
    "Sawtooth Lead": "saw, solo, sync, melody, melodia, melodie, theme, mono, glide, porta",
    "Atmosphere": "fx, sfx, noise",
}
# Single drums, by their General MIDI keys.
SINGLE_DRUMS = {
    36: "kick, kik, kick drum, bass drum, bd, bombo",
    37: "rim, rimshot, side stick",
    38: "snare, snare drum, sd, snr, caja",
    39: "clap, handclap, palma",
    42: "hat, hi hat, hh, closed hat, closed hi hat, chh, charles",
    45: "tom, syn tom",
    46: "open hat, open hi hat, open hh, ohh hat",
    49: "crash, cymbal, cym, plato",
    51: "ride",
    54: "tambourine, tamb",
    56: "cowbell",
    60: "bongo",
    63: "conga",
    70: "shaker, maraca",
    75: "clave",
}
# Compounds such as `subbass` end with these, and such as `drumloop` begin with those.
LAST_PARTS = (
    "bass, lead, pad, piano, organ, string, brass, drum, kick, snare, bell, guitar, flute, choir, horn, sax"
)
FIRST_PARTS = "drum, bass, piano, guitar, string, pluck, kick, snare, organ, choir"

# The first word of a preset's name, in banks that sort their sounds that way.
PREFIXES = {
    "Synth Bass 1": "ba, bs, bas",
    "Sawtooth Lead": "ld, le",
    "Warm Pad": "pd, pa",
    "Square Lead": "sq, ar",
    "Electric Piano 1": "kb, ky, key",
    "Drawbar Organ": "or, org",
    "String Ensemble 1": "st",
    "Brass Section": "br",
    "Clean Guitar": "pl, gt",
    "Tubular Bells": "bl",
    "Drums": "dr, drm, pr",
}
DRUM_PREFIXES = {36: "bd", 38: "sd", 39: "cp", 42: "ch, hh", 46: "oh"}

# Plugins of 2002 to 2008, and a few later ones, that make one kind of sound.
PLUGINS = {
    "Drums": "battery, microtonic, drumatic, drumazon, nepheton, nithonat, stylus, stylus rmx, groove agent, "
    "lm 4, lm 7, lm 9, dr 008, dr 005, dr fusion, rm 2, rm iv, rm 4, rm iii, rmf, i drum, phatmatik, slicex, "
    "drumular, guru, bfd, ez drummer, dfh, superior drummer, addictive drums, jamstix, strike, boom, "
    "waldorf attack, attack, er drumachine, ers drums, drumaxx, fpc, drum core, drum synth, drumtrax, "
    "beatburner, beat creator, beatbox, beatmaker, zero x, intakt, dr rex, redrum, poise, grizzly, "
    "cubix, sr 202, rhythms, adm, tremor, punch, geist, drumlab, session drummer, discrete drums, "
    "drummix, mydrumset, erdrumachine, drumbox, drumsyn, drumz, druma, line of legends, ts 808, kickstart, "
    "kicklab, kick maker, bazzism, percumat, tattoo, speedrum, tr 808, tr 909, mt power drum kit, loop drive",
    "Synth Bass 1": "abl, audiorealism bassline, bass station, vb 1, trilogy, trilian, broomstick bass, "
    "rubberduck, phoscyon, nekobi, muon tau, tau pro, tau bassline, venom vb 303, virtual bassist, dreamstation bass",
    "Acoustic Grand Piano": "pianoteq, the grand, akoustik piano, ivory, true pianos, 4 front piano",
    "Electric Piano 1": "lounge lizard, mr ray, mr tramp, evp 73, evp 88, lazy snake, elektrik piano",
    "Drawbar Organ": "b 4, vb 3, azr 3, charlie, organized trio, nubi, nubile, vivaldi mx, organ one, zr 3",
    "Clavinet": "ticky clav",
    "Distortion Guitar": "slayer",
    "Steel Guitar": "virtual guitarist, real guitar, strum, spicy guitar, guitarist",
    "Clean Guitar": "kars, plucked string",
    "String Ensemble 1": "m tron, tapeworm, cheeze machine, string theory, edirol orchestral, miroslav, "
    "philharmonik, garritan, string machine",
    "Choir Aahs": "delay lama, vocaloid, cantor, chorisynth",
    "Warm Pad": "atmosphere",
    "Square Lead": "magical 8 bit, quadrasid, unknown 64, basic 64, ym vst, peach, toad, triforce, chip 32, icecream",
}
# Their names hold a word of ours, but they make all kinds of sound.
GENERAL_SYNTHESIZERS = (
    "noisemaker, zynaddsubfx, polyiblit, poly 2106, poly 850, polysix, poly ana, mono poly, fm 7, fm 8, fm heaven, "
    "dx 10, dx 7, nord lead, leadsynth, superwave, arp 2600, arppe 2600, voice one, pad synth, pulsation, "
    "sub boom, subduer, string studio, fm four, saw synth, sq 8 l, pa ula, ld 1, ba 1"
)
