"""Small-scale fading of one cell, as power gains `[user, subchannel]` with mean 1."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Floats32
from qoe_gym.kernels.fast_math import cos_sin32, log32
from qoe_gym.kernels.jit import kernel, simd_kernel
from qoe_gym.kernels.streams import subkey, uniform_at

LIGHT_MPS = 299_792_458.0
RAYS_PER_TAP = 8
# Shorter profiles are padded with silent taps: a fixed count lets the compiler unroll the sum.
_N_TAPS = 9
# Half a band is padded to whole SIMD registers, since a scalar remainder costs more.
_LANES = 8

# Tap delays in ns and powers in dB, from 3GPP TS 36.101, annex B.2.
PROFILES = {
    "epa": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "etu": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
}


@simd_kernel
def draw_rayleigh(key: int, gain: Floats32) -> None:
    """Independent Rayleigh fading: exponential power gains, two from each 64 random bits."""
    flat = gain.reshape(gain.size)
    half = flat.size // 2
    first, second = flat[:half], flat[half:]
    for index in range(half):
        bits = subkey(key, index)
        first[index] = _exponential(bits)
        second[index] = _exponential(bits >> 32)
    if flat.size % 2:
        flat[-1] = _exponential(subkey(key, half))


@simd_kernel
def _exponential(bits: int) -> np.float32:
    odd = np.float32(np.int32(bits & 0xFFFFFF | 1))
    return -log32(odd * np.float32(2.0**-24))


def tap_responses(profile: str, n_subchannels: int, subchannel_hz: float) -> Floats32:
    """`[tap, real or imaginary, column]`, for `multipath_gain`.

    The last column is a tap's weighted response at the middle of the band. The others turn that
    to each subchannel from the middle upwards, and their conjugates to the mirrored ones.
    """
    delay_ns, power_db = (np.array(values, float) for values in PROFILES[profile])
    power = 10.0 ** (power_db / 10.0)
    amplitude = np.sqrt(power / power.sum() / RAYS_PER_TAP)
    middle = (n_subchannels - 1) / 2
    offsets = middle % 1 + np.arange(-(-n_subchannels // (2 * _LANES)) * _LANES)
    turns = np.outer(delay_ns * 1e-9, np.append(offsets, middle) * subchannel_hz)
    response = np.exp(-2j * np.pi * turns)
    response[:, -1] *= amplitude
    response = np.pad(response, ((0, _N_TAPS - len(response)), (0, 0)))
    return np.stack([response.real, response.imag], axis=1).astype(np.float32)


@kernel
def draw_rays(key: int, doppler_hz: float, rays: Floats) -> None:
    """Fill `rays[user, phase in turns or shift in Hz, tap * RAYS_PER_TAP + ray]`.

    Clarke's model. A tap's rays each arrive from their own slice of the half circle, which makes
    its autocorrelation J0(2π doppler_hz τ) with few rays. A fork's rays have a third row, of
    amplitudes.
    """
    for user in range(rays.shape[0]):
        user_key = subkey(key, user)
        for ray in range(rays.shape[2]):
            arrival = (ray % RAYS_PER_TAP + uniform_at(user_key, 2 * ray)) / (2 * RAYS_PER_TAP)
            rays[user, 0, ray] = uniform_at(user_key, 2 * ray + 1)
            rays[user, 1, ray] = doppler_hz * cos_sin32(np.float32(arrival))[0]
        rays[user, 2:] = 1.0


@kernel
def branch_rays(former: Floats, now_s: float, delay_s: float, rays: Floats) -> None:
    """Bend new `rays`, with amplitudes, so that each tap is `former`'s now and `delay_s` ago.

    The least change of the rays' phasors does that. For a Gaussian process, which a tap nearly
    is, it turns a free draw into a draw given those two values.
    """
    phasor, turn = np.empty(RAYS_PER_TAP, np.complex128), np.empty(RAYS_PER_TAP, np.complex128)
    for user in range(len(rays)):
        for first in range(0, rays.shape[2], RAYS_PER_TAP):
            lack_now = lack_before = mean_turn = 0j
            for index in range(RAYS_PER_TAP):
                ray = first + index
                old = _phasor(former[user, 0, ray] + former[user, 1, ray] * now_s)
                old *= former[user, 2, ray] if former.shape[1] > 2 else 1.0
                phasor[index] = _phasor(rays[user, 0, ray])
                turn[index] = _phasor(-rays[user, 1, ray] * delay_s)
                lack_now += old - phasor[index]
                lack_before += old * _phasor(-former[user, 1, ray] * delay_s)
                lack_before -= phasor[index] * turn[index]
                mean_turn += turn[index] / RAYS_PER_TAP
            lack_before -= lack_now * mean_turn
            spread = 0.0
            for index in range(RAYS_PER_TAP):
                turn[index] -= mean_turn  # What follows this leaves the present sum as it is.
                spread += turn[index].real ** 2 + turn[index].imag ** 2
            for index in range(RAYS_PER_TAP):
                bent, ray = phasor[index] + lack_now / RAYS_PER_TAP, first + index
                if spread > 1e-16:
                    bent += turn[index].conjugate() * lack_before / spread
                turns = np.arctan2(bent.imag, bent.real) / (2.0 * np.pi)
                rays[user, 0, ray] = turns - rays[user, 1, ray] * now_s
                rays[user, 2, ray] = abs(bent)


@kernel
def _phasor(turns: float) -> complex:
    return complex(np.cos(2.0 * np.pi * turns), np.sin(2.0 * np.pi * turns))


@simd_kernel
def multipath_gain(rays: Floats, responses: Floats32, time_s: float, gain: Floats32) -> None:
    """The fading at any `time_s`, from `draw_rays` and `tap_responses`."""
    n_users, n_subchannels = gain.shape
    taps = _sum_rays(rays, time_s)
    n_pairs = responses.shape[2] - 1
    mirrored = np.empty((2, n_pairs), np.float32)
    upper, lower = mirrored[0], mirrored[1]
    for user in range(n_users):
        for tap in range(_N_TAPS):
            own = np.uint64(user * _N_TAPS + tap)
            x, y = taps[0, own], taps[1, own]
            cosine, sine = responses[tap, 0, n_pairs], responses[tap, 1, n_pairs]
            taps[0, own], taps[1, own] = x * cosine - y * sine, x * sine + y * cosine
    for user in range(n_users):
        for n in range(n_pairs):  # Mirrored subchannels share their four products.
            x_cosine = y_sine = x_sine = y_cosine = np.float32(0.0)
            for tap in range(_N_TAPS):
                own = np.uint64(user * _N_TAPS + tap)
                x_cosine += taps[0, own] * responses[tap, 0, n]
                y_sine += taps[1, own] * responses[tap, 1, n]
                x_sine += taps[0, own] * responses[tap, 1, n]
                y_cosine += taps[1, own] * responses[tap, 0, n]
            upper[n] = (x_cosine - y_sine) ** 2 + (y_cosine + x_sine) ** 2
            lower[n] = (x_cosine + y_sine) ** 2 + (y_cosine - x_sine) ** 2
        for n in range((n_subchannels + 1) // 2):
            gain[user, np.uint64(n_subchannels // 2 + n)] = upper[n]
        for n in range(n_subchannels // 2):
            gain[user, n] = lower[np.uint64((n_subchannels - 1) // 2 - n)]


@simd_kernel
def _sum_rays(rays: Floats, time_s: float) -> Floats32:
    """`[real or imaginary, user * _N_TAPS + tap]`."""
    n_users, n_rays = len(rays), _N_TAPS * RAYS_PER_TAP
    # Each stage is one long loop. Unsigned indices spare Numba's check for negative ones.
    scratch = np.empty((2, n_users * n_rays), np.float32)
    real, imaginary = scratch[0], scratch[1]
    for user in range(n_users):
        for ray in range(n_rays):
            turns = rays[user, 0, ray] + rays[user, 1, ray] * time_s
            real[np.uint64(user * n_rays + ray)] = turns - np.floor(turns + 0.5)
    for ray in range(real.size):
        real[ray], imaginary[ray] = cos_sin32(real[ray])
    for user in range(n_users if rays.shape[1] > 2 else 0):
        for ray in range(n_rays):
            real[np.uint64(user * n_rays + ray)] *= np.float32(rays[user, 2, ray])
            imaginary[np.uint64(user * n_rays + ray)] *= np.float32(rays[user, 2, ray])
    taps = np.empty((2, n_users * _N_TAPS), np.float32)
    for tap in range(n_users * _N_TAPS):
        x = y = np.float32(0.0)
        for ray in range(RAYS_PER_TAP):
            x += real[np.uint64(tap * RAYS_PER_TAP + ray)]
            y += imaginary[np.uint64(tap * RAYS_PER_TAP + ray)]
        taps[0, tap], taps[1, tap] = x, y
    return taps
