/* Small VST2 plugins whose output can be worked out by hand. -DNAME=... chooses one:
 *
 * Level   instrument: left is p0 * velocity / 128, right is p1 * key / 128, summed over the held keys
 * Gain    effect: multiplies by p0, which is also its chunk
 * Octave  sends its notes on, 12 keys higher
 * Crash, Hang, Nan   Gain, until 50,000 samples have passed
 * Chatty  Gain that prints
 * Blip    Gain with one sample of NaN
 * Echo    Gain whose sound dies away slowly
 * Tone    instrument: two partials of each key, with a short release
 * Kit     instrument: each key is a short tone of its own, and the pitches do not follow the keys
 * Late    Level that is silent for a second after it gets its state, as if it loaded samples
 * Sleepy  Level that is silent until it has been idle
 * Curious instrument: its samples are what the host has told it
 * Rounder Level that makes the processor round down
 *
 * -DOUTPUTS=... gives it more outputs, and -DMARK=... names a file that it makes when it is started.
 * -DLOWEST_KEY=... silences the keys below. On Windows, -DBOX=... shows that text, and -DRUNTIME needs a library.
 *
 * For plugins in one process, any of them takes these:
 * -DLOG=...        appends the number of its process to that file when it is started
 * -DON_OPCODE=... -DDOES=...   runs that statement when it is sent the opcode; 25 comes before each block
 * -DFACTOR=...     multiplies each block by that expression, which may use `earlier`, the instances before this one
 * -DSINGLE         has one Plugin for all its instances
 */
#include <fenv.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

enum { Level = 1, Gain, Octave, Crash, Hang, Nan, Chatty, Blip, Echo, Tone, Kit, Late, Sleepy, Rounder, Curious };
#define QUOTE(word) #word
#define AS_TEXT(word) QUOTE(word)
#define IS_INSTRUMENT (NAME == Level || NAME >= Tone)
#define IS_EFFECT (!IS_INSTRUMENT && NAME != Octave)
#ifndef OUTPUTS
#define OUTPUTS 2
#endif
#ifndef LOWEST_KEY
#define LOWEST_KEY 0
#endif
#define MOST_EVENTS 512
#ifdef _WIN32
#include <windows.h>
#define PUBLIC __declspec(dllexport)
#else
#define PUBLIC
#endif

typedef struct Plugin Plugin;
typedef intptr_t Call(Plugin *, int32_t, int32_t, intptr_t, void *, float);
typedef void Process(Plugin *, float **, float **, int32_t);
typedef struct { int32_t type, size, frame, unused[3]; uint8_t midi[8]; } Event;
typedef struct { int32_t count; intptr_t unused; Event *events[MOST_EVENTS]; } Events;

struct Plugin {
    int32_t magic;
    Call *dispatch;
    Process *accumulate;
    void (*set)(Plugin *, int32_t, float);
    float (*get)(Plugin *, int32_t);
    int32_t programs, parameters, inputs, outputs, flags;
    intptr_t reserved[2];
    int32_t unused[4];
    void *objects[2];
    int32_t id, version;
    Process *replace;
    char future[60];

    Call *host;
    int program, queued, held[128];
    long played, age[128];
    double given_at, fading[128], echo[2];
    int idled, rate, block, earlier;
    float values[2][2];
    Event queue[MOST_EVENTS];
};

static void set(Plugin *p, int32_t index, float value) { p->values[p->program][index & 1] = value; }
static float get(Plugin *p, int32_t index) { return p->values[p->program][index & 1]; }

static void pass_notes_on(Plugin *p) {
    static Events out;
    for (out.count = 0; out.count < p->queued; out.count++) {
        out.events[out.count] = &p->queue[out.count];
        if (p->queue[out.count].midi[0] < 0xA0) p->queue[out.count].midi[1] += 12;
    }
    if (out.count) p->host(p, 8, 0, 0, &out, 0);
}

static void sound_levels(Plugin *p, float **out, int32_t frames) {
    int velocities = 0, keys = 0;
    for (int at = 0, next = 0; at < frames; at++) {
        int changed = at == 0;
        for (; next < p->queued && p->queue[next].frame <= at; next++, changed = 1) {
            uint8_t *midi = p->queue[next].midi;
            if (midi[0] < 0xA0) p->held[midi[1] & 127] = midi[0] < 0x90 ? 0 : midi[2];
        }
        if (changed) {
            velocities = keys = 0;
            for (int key = LOWEST_KEY; key < 128; key++) velocities += p->held[key], keys += p->held[key] ? key : 0;
        }
        out[0][at] = get(p, 0) * (velocities / 128.0f);
        out[1][at] = get(p, 1) * (keys / 128.0f);
    }
}

static void sound_tones(Plugin *p, float **out, int32_t frames) {
    for (int at = 0, next = 0; at < frames; at++) {
        double sum = 0;
        for (; next < p->queued && p->queue[next].frame <= at; next++) {
            uint8_t *midi = p->queue[next].midi, key = midi[1] & 127;
            if (midi[0] < 0xA0 && (p->held[key] = midi[0] < 0x90 ? 0 : midi[2]))
                p->age[key] = 0, p->fading[key] = midi[2] / 512.0;
        }
        for (int key = 0; key < 128; key++) {
            if (p->fading[key] < 1e-6) continue;
            double hertz = NAME == Kit ? 200 + key % 5 * 300 : 440 * pow(2, (key - 69) / 12.0);
            double phase = 2 * M_PI * hertz * p->age[key]++ / 44100;
            sum += p->fading[key] * (sin(phase) + sin(2 * phase) / 2);
            if (NAME == Kit || !p->held[key]) p->fading[key] *= 0.9995;
        }
        out[0][at] = out[1][at] = get(p, 0) * sum;
    }
}

static void ask_host(Plugin *p, float **out) {
    const int plain[] = {1, 16, 17, 34, 38, 10, 11};
    char product[64] = "";
    out[0][0] = p->rate, out[0][1] = p->block;
    out[0][2] = ((double *)p->host(p, 7, 0, 0, 0, 0))[3];
    for (int n = 0; n < 7; n++) out[1][n] = p->host(p, plain[n], 0, 0, 0, 0);
    out[1][7] = p->host(p, 37, 0, 0, "sendVstTimeInfo", 0);
    out[1][8] = p->host(p, 37, 0, 0, "offline", 0);
    p->host(p, 33, 0, 0, product, 0);
    out[1][9] = !strcmp(product, "Aodix");
    out[1][10] = strlen((char *)p->host(p, 41, 0, 0, 0, 0));
}

static double now(void) {
    struct timeval time;
    gettimeofday(&time, 0);
    return time.tv_sec + time.tv_usec / 1e6;
}

static void process(Plugin *p, float **in, float **out, int32_t frames) {
    int late = (p->played += frames) > 50000;
    if (NAME == Crash && late) *(volatile int *)0 = 0;
    for (volatile int stuck = NAME == Hang && late; stuck;) {}
    if (NAME == Chatty) puts("thank you for trying this plugin"), fflush(stdout);
    if ((NAME == Late && now() < p->given_at + 1) || (NAME == Sleepy && !p->idled)) p->queued = 0;
    for (int pin = 2; pin < p->outputs; pin++) memset(out[pin], 0, frames * sizeof(float));
    if (IS_INSTRUMENT) (NAME == Tone || NAME == Kit ? sound_tones : sound_levels)(p, out, frames);
    if (NAME == Rounder) {
        volatile float three = 3;
        out[1][0] = 1 / three; /* tells how the processor rounds as the block begins */
        fesetround(FE_DOWNWARD);
    }
    if (NAME == Curious) ask_host(p, out);
    if (NAME == Octave) pass_notes_on(p);
    for (int pin = 0; pin < p->inputs; pin++)
        for (int at = 0; at < frames; at++) {
            out[pin][at] = NAME == Nan && late ? NAN : in[pin][at] * get(p, 0);
            if (NAME == Echo) out[pin][at] = p->echo[pin] = fmax(out[pin][at], p->echo[pin] * 0.99997);
        }
    if (NAME == Blip && p->played == frames) out[0][7] = NAN;
    p->queued = 0;
#ifdef FACTOR
    int earlier = p->earlier;
    float factor = FACTOR;
    for (int at = 0; at < frames; at++) out[0][at] *= factor, out[1][at] *= factor;
#endif
}

#ifdef _WIN32
DWORD WINAPI show_box(void *text) { return MessageBoxA(0, text, "Level", MB_OK); }
#endif

static intptr_t dispatch(Plugin *p, int32_t opcode, int32_t index, intptr_t value, void *data, float option) {
    Events *given = data;
#ifdef DOES
    if (opcode == ON_OPCODE) { DOES; }
#endif
    switch (opcode) {
    case 2: p->program = IS_INSTRUMENT && value == 1, p->given_at = now(); return 0;
    case 3: return p->program;
    case 5: strcpy(data, p->program ? "Second" : "First"); return 0;
    case 8: strcpy(data, index ? "Right" : "Level"); return 0;
    case 10: p->rate = option; return 0;
    case 11: p->block = value; return 0;
    case 23: *(void **)data = p->values; return sizeof(float);
    case 24: if (value == sizeof(float)) memcpy(p->values, data, sizeof(float)); return 0;
    case 25:
        for (int n = 0; n < given->count && p->queued < MOST_EVENTS; n++) p->queue[p->queued++] = *given->events[n];
        return 1;
    case 26: return 1;
    case 45: strcpy(data, AS_TEXT(NAME)); return 1;
    case 51: return !IS_EFFECT && strstr(data, "Vst") && strstr(data, "Event") && (NAME == Octave || *(char *)data == 'r');
    case 53: return p->idled = 1;
    case 58: return 2400;
    }
    return 0;
}

PUBLIC Plugin *VSTPluginMain(Call *host) {
    static int instances;
#ifdef SINGLE
    static Plugin only, *p = &only;
#else
    Plugin *p = calloc(1, sizeof *p);
#endif
    *p = (Plugin){.magic = 0x56737450, .dispatch = dispatch, .accumulate = process, .set = set, .get = get,
                  .programs = IS_INSTRUMENT ? 2 : IS_EFFECT, .parameters = IS_INSTRUMENT ? 2 : IS_EFFECT,
                  .inputs = 2 * IS_EFFECT, .outputs = NAME == Octave ? 0 : OUTPUTS,
                  .flags = 0x10 | (IS_EFFECT ? 0x20 : IS_INSTRUMENT ? 0x100 : 0),
                  .id = 0x54737430 + NAME, .replace = process, .host = host, .values = {{1, 1}, {0.25f, 0.25f}}};
    p->earlier = instances++;
#ifdef LOG
    FILE *log = fopen(LOG, "a");
    fprintf(log, "%d\n", (int)getpid()), fclose(log);
#endif
#ifdef MARK
    fclose(fopen(MARK, "w"));
#endif
#ifdef BOX
    show_box(BOX);
#endif
#ifdef HELPER
    if (!LoadLibraryA(HELPER)) return 0;
#endif
#ifdef RUNTIME
    extern void old_runtime(void);
    old_runtime();
#endif
    if (NAME == Sleepy) host(p, 14, 0, 0, 0, 0);
    return p;
}
