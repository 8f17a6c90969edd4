"""Setpoints, shaped within the bounds: time-optimal moves, through a moving average."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.reference.move import Move, positions, quickest
from ddlqg_ros.law.reference.stream import Stream

# Stands for an infinite bound, in units and ticks.
_UNBOUNDED = 1e9
# Setpoints that are further apart than this many seconds, and than two ticks, are steps.
_LONGEST_GAP = 0.15
# The share of max_speed at which a stream is followed. The rest is for catching up.
_DRIFT = 0.999
# A stream's acceleration is expected to be this share of the bound, and to die away with a time
# constant of so many seconds, or ticks if that is longer.
_USUAL, _TREND_TIME, _TREND_TICKS = 0.3, 0.5, 10.0
# How many more ticks of a step's future are computed than are asked for.
_SPARE = 64


class Shaper:
    """Each column's *core* makes the quickest move to its setpoint, or to where its stream will be.

    The reference is the mean of the last cores. So it keeps their bounds and their range, never
    overshoots where they do not, and has a bounded jerk. Inside, time is counted in ticks.

    Attributes:
        goal: The setpoints, inside the envelope. They are read on each :meth:`advance`.
        cores: Where the cores are.
    """

    def __init__(self, dt: float, shaping: Shaping, envelope: Array) -> None:
        self._dt, self._envelope = dt, envelope
        self._top = np.minimum(shaping.max_speed * dt, _UNBOUNDED)
        self._most = np.minimum(shaping.max_acceleration * dt * dt, _UNBOUNDED)
        self._bounds = np.vstack([self._top, self._most, envelope]).T.tolist()
        self._tapers: list[float] = shaping.tapers.tolist()
        self._highest = np.array([np.full(len(self._top), np.inf), self._top, self._most])
        self._per_second = np.array([[1.0], [1 / dt], [1 / dt**2]])
        self._is_fenced = bool(np.isfinite(envelope).any())
        self._full_window = max(round(shaping.ramp_time / dt), 1)
        self._patience = max(round(_LONGEST_GAP / dt), 2)
        self._basis = self._table = np.empty((0, 3))
        self._reach, self._trend_time = 1, max(_TREND_TIME / dt, _TREND_TICKS)
        self.start(np.zeros((3, len(self._top))))

    @property
    def is_resting(self) -> bool:
        """Whether it has stood at its goal since the last tick."""
        return self._busy <= 0

    def start(self, motion: Array) -> None:
        """Take over a position and a speed, and brake along a straight line."""
        position, speed = motion[0], motion[1] * self._dt
        # The cores run ahead of their mean. Near the envelope's end, there is less room for that.
        room = np.where(speed > 0, self._envelope[1] - position, position - self._envelope[0])
        moving = speed != 0
        spare = (room - speed**2 / (2 * self._most))[moving] / np.abs(speed[moving])
        self._window = window = int(np.clip(2 * spare.min(initial=np.inf), 1, self._full_window))
        self._past: Array = position + np.outer(np.arange(-window, 1) + (window - 1) / 2, speed)
        self._position = position
        self.cores: list[float] = self._past[-1].tolist()
        self._speeds: list[float] = speed.tolist()
        self.halt()

    def halt(self) -> None:
        """Brake along a straight line, as far as the envelope allows, and forget the setpoints."""
        time = max(
            (abs(v) / most for v, most in zip(self._speeds, self._most, strict=True)), default=0
        )
        self._moves: list[Move] = []
        self._streams: list[Stream] = []
        for core, speed, (top, most, low, high) in zip(
            self.cores, self._speeds, self._bounds, strict=True
        ):
            way = speed * time / 2
            is_free = speed and low <= core + way <= high
            gentle = abs(speed) / time if is_free else _braking(core, speed, most, low, high)
            goal = core + speed * abs(speed) / (2 * gentle)
            self._moves.append(quickest(core, speed, goal, 0.0, top, gentle))
            jerk = _USUAL * most / self._trend_time
            self._streams.append(Stream(top, jerk, self._window, self._patience, goal))
        self.goal = [stream.value for stream in self._streams]
        self._ages, self._trends = [0] * len(self.goal), [0.0] * len(self.goal)
        self._busy = self._window + 2 if time or (self._past != self._past[0]).any() else 0
        self._table, self._row, self._is_flowing = self._past[:0], 0, False

    def advance(self) -> Array:
        """Go on to the next tick, and return its motion."""
        streams, ages = self._streams, self._ages
        news = [i for i, stream in enumerate(streams) if stream.advance(self.goal[i])]
        self._row += 1
        if news:
            self._replan(news)
        self._busy -= 1
        for i, move in enumerate(self._moves):
            ages[i] += 1
            self.cores[i], self._speeds[i] = move.at(ages[i])
            if ages[i] < move.end + 1 or news:
                self._busy = self._window + 2
        past = self._past
        past[:-1] = past[1:]
        past[-1] = self.cores
        if self._busy <= 0:
            return np.array([self.cores, self._speeds, self._speeds])
        self._position = past[-1] + (past[1:] - past[-1]).sum(0) / self._window
        return self.at(0)

    def wait(self, ticks: int) -> None:
        """Count ticks that have passed at rest, without :meth:`advance`."""
        if self._window < self._full_window:
            self.start(np.array([self.cores, self._speeds]))
        for stream in self._streams:
            stream.age += ticks

    def forget_streams(self) -> None:
        """Take each column's next setpoint as a step, however soon it comes."""
        for stream in self._streams:
            stream.age += self._patience

    def at(self, tick: int) -> Array:
        """Return the motion that is expected so many ticks later."""
        if (
            tick > self._reach + _SPARE
            and tick > self._window + max(m.end for m in self._moves) + 2
        ):
            return np.array([self.goal, *np.zeros((2, len(self.goal)))])
        self._reach = max(self._reach, min(tick + 1, _SPARE))
        changes = self._changes(tick + 1)
        before, after = changes[tick], changes[tick + 1]
        position = self._position + changes[1 : tick + 1].sum(0) if tick else self._position
        motion = np.array([position, (before + after) / 2, after - before])
        if self._is_flowing:
            motion = np.minimum(np.maximum(motion, -self._highest), self._highest)
        motion *= self._per_second
        return motion

    def changes(self, ticks: int) -> Array:
        """Return the expected change over each coming tick."""
        self._reach = max(self._reach, ticks)
        return self._changes(ticks)[1:]

    def _replan(self, columns: list[int]) -> None:
        self._table = self._past[:0]
        self._is_flowing = any(stream.is_flowing for stream in self._streams)
        # Steps from rest share one profile, so they make a straight line.
        ways = {}
        if not self._is_flowing and not any(self._speeds):
            ways = {i: way for i in columns if (way := abs(self.goal[i] - self.cores[i])) > 1e-12}
        tops = [
            bounds[0] * taper / abs(core) if abs(core) > taper else bounds[0]
            for core, bounds, taper in zip(self.cores, self._bounds, self._tapers, strict=True)
        ]
        cruise = min((tops[i] / way for i, way in ways.items()), default=0.0)
        push = min((self._bounds[i][1] / way for i, way in ways.items()), default=0.0)
        for i in columns:
            core, speed, top = self.cores[i], self._speeds[i], tops[i]
            _, most, low, high = self._bounds[i]
            self._ages[i], self._trends[i] = 0, 0.0
            if self._streams[i].is_flowing:
                target, drift, trend = self._streams[i].target()
                drift = min(max(drift, -_DRIFT * top), _DRIFT * top)
                move = quickest(core, speed, target - drift, drift, top, most)
                position, then = move.at(1)
                if (
                    low <= position <= high
                    and low <= position + then * abs(then) / (2 * most) <= high
                ):
                    self._moves[i], self._trends[i] = move, min(max(trend, -most), most)
                    continue
            elif i in ways:
                top, most = cruise * ways[i], push * ways[i]
            most = _braking(core, speed, most, low, high)
            self._moves[i] = quickest(core, speed, self.goal[i], 0.0, top, most)

    def _changes(self, ticks: int) -> Array:
        """Return the change over the last tick, and over each of so many coming ones."""
        if self._row + ticks >= len(self._table):
            count = max(ticks, self._reach) + (0 if self._is_flowing else _SPARE)
            cores = np.concatenate([self._past, self._future(count)])
            table = (cores[self._window :] - cores[: -self._window]) / self._window
            if self._is_flowing:
                table = np.minimum(np.maximum(table, -self._top), self._top)
            self._table, self._row = table, 0
        return self._table[self._row : self._row + ticks + 1]

    def _future(self, count: int) -> Array:
        """Return the cores that are expected on the coming ticks."""
        if count > len(self._basis):
            ticks, fading = np.arange(1.0, count + 1), self._trend_time
            trend = fading * (ticks + fading * np.expm1(-ticks / fading))
            self._basis = np.column_stack([np.ones(count), ticks, trend])
        basis = self._basis[:count]
        if all(age >= move.end for age, move in zip(self._ages, self._moves, strict=True)):
            cores: Array = basis.dot([self.cores, self._speeds, self._trends])
        else:
            cores = positions(np.array(self._moves).T, basis[:, 1:2] + self._ages)
            cores += basis[:, 2:] * self._trends
        if self._is_flowing and self._is_fenced:
            low, high = self._envelope
            cores = np.clip(cores, np.minimum(low, self.cores), np.maximum(high, self.cores))
        return cores


def _braking(core: float, speed: float, most: float, low: float, high: float) -> float:
    """Return the acceleration to use. After a trajectory with wider bounds, it may need more."""
    room = high - core if speed > 0 else core - low
    needed = speed * speed / (2 * room) if room > 0 else 0.0
    return needed if needed > 1.01 * most else most
