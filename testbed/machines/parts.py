"""What the machines and their baselines are built from."""

import numpy as np

G = 9.81


def tone(rng, cycles_a_tick, ticks):
    """Return a sine of amplitude 1, with a random phase."""
    return np.sin(2 * np.pi * (cycles_a_tick * np.arange(ticks) + rng.uniform()))


def slide(speed, grip):
    """Return what is left of a speed once dry friction has taken up to ``grip`` from it.

    This is the implicit step of Coulomb's law, so a body at rest stays exactly at rest.
    """
    return speed - grip if speed > grip else speed + grip if speed < -grip else 0.0


def pid(machine, kp, ki, kd, lag=0.0):
    """Return the law ``rest + kp e + ki ∫e + kd (ṙ − ẏ)``, whose integral is kept in the limits.

    A gain has a row for each input and a column for each output. ``lag`` is the time constant of
    a low-pass filter on the derivative's term.
    """
    kp, ki, kd = (np.reshape(gain, (len(machine.inputs), -1)) for gain in (kp, ki, kd))
    dt, share = machine.dt, machine.dt / (machine.dt + lag)
    held, damping, last = machine.rest_input, 0.0, None

    def law(y, reference, speed):
        nonlocal held, damping, last
        error = reference - y
        if last is not None:
            damping = damping + share * (kd.dot(speed - (y - last) / dt) - damping)
        held = np.minimum(np.maximum(held + dt * ki.dot(error), machine.low), machine.high)
        last = y
        return held + kp.dot(error) + damping

    return law
