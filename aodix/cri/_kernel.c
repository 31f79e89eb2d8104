/* The inner loop of ADX decoding. kernel.py is the same in Python, and documents the arguments. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>

enum { FRAME_SIZE = 18, FRAME_SAMPLES = 32, MAX_CHANNELS = 8, END_MARKER = 0x8001 };

static const int32_t FIXED_FILTERS[8][2] = {{0, 0}, {3840, 0}, {7360, -3328}, {6272, -3520}};

/* Shifting a negative number right rounds down on every compiler that builds Python. */
static void decode_frame(const uint8_t *frame, uint8_t *out, int stride, int32_t scale, int64_t k1,
                         int64_t k2, int separate, int32_t *history)
{
    int64_t h1 = history[0], h2 = history[1];
    for (int i = 0; i < FRAME_SAMPLES; i++, out += stride) {
        int nibble = frame[2 + i / 2] >> (i & 1 ? 0 : 4) & 15;
        int64_t sample = ((nibble ^ 8) - 8) * scale;
        sample += separate ? (k1 * h1 >> 12) + (k2 * h2 >> 12) : (k1 * h1 + k2 * h2) >> 12;
        if (sample != (int16_t)sample)
            sample = sample < 0 ? -32768 : 32767;
        out[0] = (uint8_t)sample;
        out[1] = (uint8_t)(sample >> 8);
        h2 = h1;
        h1 = sample;
    }
    history[0] = (int32_t)h1;
    history[1] = (int32_t)h2;
}

static int is_blank(const uint8_t *bytes, int count)
{
    while (count--)
        if (bytes[count])
            return 0;
    return 1;
}

static PyObject *decode(PyObject *self, PyObject *args)
{
    Py_buffer data, state;
    int channels, encoding, separate, k1, k2, key_mask;
    unsigned int multiplier, increment;
    if (!PyArg_ParseTuple(args, "y*w*(iiiiiiII)", &data, &state, &channels, &encoding, &separate, &k1,
                          &k2, &key_mask, &multiplier, &increment))
        return NULL;

    PyObject *pcm = NULL;
    Py_ssize_t bad_frame = -1, frames = data.len / FRAME_SIZE;
    if (channels < 1 || channels > MAX_CHANNELS || data.len % (FRAME_SIZE * channels)
        || state.len != (Py_ssize_t)sizeof(int32_t) * (2 * channels + 1))
        PyErr_SetString(PyExc_ValueError, "data or state does not match the channels");
    else
        pcm = PyBytes_FromStringAndSize(NULL, frames * FRAME_SAMPLES * 2);

    for (Py_ssize_t index = 0; pcm && index < frames; index++) {
        const uint8_t *frame = (const uint8_t *)data.buf + index * FRAME_SIZE;
        int32_t *history = state.buf, *key = history + 2 * channels;
        int32_t word = frame[0] << 8 | frame[1], scale, c1 = k1, c2 = k2;
        int channel = (int)(index % channels), bad = 0;
        if (key_mask) {
            bad = (word ^ *key) & key_mask && !is_blank(frame, FRAME_SIZE)
                  && !(word == END_MARKER && is_blank(frame + 4, FRAME_SIZE - 4));
            scale = ((word ^ *key) & 0x1FFF) + 1;
            *key = (int32_t)(((uint32_t)*key * multiplier + increment) & 0x7FFF);
        } else if (encoding == 2) {
            scale = (word & 0x1FFF) + 1;
            c1 = FIXED_FILTERS[word >> 13][0];
            c2 = FIXED_FILTERS[word >> 13][1];
        } else if (word == END_MARKER) {
            scale = 0;
        } else if (encoding == 3) {
            scale = (word ^ 0x8000) - 0x8000 + 1;
        } else {
            bad = word > 12;
            scale = bad ? 0 : 1 << (12 - word);
        }
        if (bad) {
            bad_frame = index;
            Py_DECREF(pcm);
            pcm = PyBytes_FromStringAndSize("", 0);
            break;
        }
        uint8_t *out = (uint8_t *)PyBytes_AsString(pcm) + ((index - channel) * FRAME_SAMPLES + channel) * 2;
        decode_frame(frame, out, 2 * channels, scale, c1, c2, separate, history + 2 * channel);
    }
    PyBuffer_Release(&data);
    PyBuffer_Release(&state);
    return pcm ? Py_BuildValue("Nn", pcm, bad_frame) : NULL;
}

static PyMethodDef methods[] = {{"decode", decode, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernel(void)
{
    return PyModule_Create(&module);
}
