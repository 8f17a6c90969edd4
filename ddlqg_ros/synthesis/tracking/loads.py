"""The feedforward of what is not linear, from the fits that took it out of the log."""

from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.loads import Affine, LoadModel
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.synthesis.linear import System
from ddlqg_ros.synthesis.loads.deadband import swallowed
from ddlqg_ros.synthesis.loads.dynamics import Dynamics
from ddlqg_ros.synthesis.loads.inverse_dynamics import Polynomial, Term
from ddlqg_ros.synthesis.loads.motion import Mask
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.loads_friction import friction_of, sliding_of
from ddlqg_ros.synthesis.tracking.loads_motion import Kinematics
from ddlqg_ros.synthesis.tracking.loads_rigid import rigid
from ddlqg_ros.synthesis.tracking.loads_terms import fading

# A slope below this share of the feedback's least gain is gravity's, which soon bends, so it fades
# with the other terms. A steeper one is a spring or a servo, which the feedback could not replace.
_GENTLE = 0.1
_BELOW_ROLL_OFF = np.geomspace(1e-3, 0.3, 30)  # radians a sample, in which that gain is sought


def design_loads(basis: Basis, preview: Preview) -> LoadModel | None:
    """Return the loads as a function of the reference, or None if the log shows none."""
    gains, dynamics, deadband = basis.gains, basis.loads.dynamics, basis.loads.deadband
    if not basis.loads.found or dynamics is None:
        return None
    # Beside a feedforward of the user's own, the sign of the whole command is unknown.
    deadband = deadband * ~basis.logged.feedforward.any(axis=0)
    if basis.problem.spec.heading:  # the reference is in the world's frame, and the loads are not
        dynamics, deadband = replace(dynamics, mechanics=None, frictions=()), 0 * deadband
    kinematics = Kinematics(dynamics.motion, basis.tracked)
    whole, poses = rigid(basis, dynamics, kinematics), _poses(dynamics, kinematics)
    linear = Affine.zero(len(gains.A), len(gains.inputs), len(basis.tracked))
    is_used = whole or basis.loads.poses
    weights = _weights(dynamics, kinematics, basis.loads.deadband) if is_used else {}
    if not whole:
        weights = _beside_model(basis, preview, kinematics, poses, linear, weights)

    # What is linear holds everywhere, as the linear model does, but for a gentle slope of the pose.
    slopes = {term: weights.pop(term) for term in poses if term in weights}
    fleeting = {term: weights.pop(term) for term in list(weights) if len(term) > 1}
    for term, lasts in _lasting(basis, kinematics, slopes).items():
        weights[term] = slopes[term] * lasts
        if slopes[term][~lasts].any():
            fleeting[term] = slopes[term] * ~lasts
    _add(linear, weights, kinematics)
    return LoadModel(
        friction=friction_of(dynamics),
        deadband=deadband,
        linear=linear,
        sliding=sliding_of(basis, None if whole else preview, dynamics, kinematics),
        terms=fading(fleeting, kinematics, [gains.outputs[i].period for i in basis.tracked]),
        rigid=whole,
    )


def _weights(dynamics: Dynamics, kinematics: Kinematics, deadband: Array) -> dict[Term, Array]:
    """Return each term that the reference gives, and its weight on each input in its unit."""
    if not dynamics.mechanics:
        return {}
    motion, samples = dynamics.motion, dynamics.motion.samples
    inputs, weights = samples.inputs, dict[Term, Array]()
    left = inputs.scale(inputs.values - swallowed(inputs.values + samples.feedforward, deadband))
    for friction in dynamics.frictions:
        left[:, friction.axis.input] -= friction.force
    for index, force in enumerate(dynamics.mechanics.forces):
        given = {t: w for t, w in force.weights.items() if all(kinematics.place(*f) for f in t)}
        # The constant takes the mean of what is left out, such as a friction that never turned.
        missed = motion.smooth(left[:, index]) - Polynomial(given)(motion.derivatives)
        given[()] += missed[motion.rows].mean()
        for term, weight in given.items():
            weights[term] = weights.get(term, 0.0) + weight * inputs.to_user[:, index]
    return weights | {(): weights[()] + inputs.centre}


def _poses(dynamics: Dynamics, kinematics: Kinematics) -> dict[Term, int]:
    """Return each signal that is the position of an axis, as a term, and its tracked column."""
    axes = dynamics.mechanics.axes if dynamics.mechanics else [f.axis for f in dynamics.frictions]
    speeds = {kinematics.place(axis.order, axis.signal) for axis in axes}
    sources = kinematics.source.items()
    return {((0, j),): column for j, (row, column) in sources if not row and (1, column) in speeds}


def _beside_model(
    basis: Basis,
    preview: Preview,
    kinematics: Kinematics,
    poses: dict[Term, int],
    linear: Affine,
    weights: dict[Term, Array],
) -> dict[Term, Array]:
    """Make ``linear`` the reference model's command less what holds the pose, and return that.

    If the load bends, ``weights`` are those of the inverse dynamics, which take its place.
    """
    gains, slopes = basis.gains, dict[Term, Array]()
    for column, term in {column: term for term, column in poses.items()}.items():
        slopes[term] = preview.rest_input[:, column] / kinematics.by_motion[term[0]][0, column]
    linear.by_command[:] = np.eye(len(gains.inputs))
    _add(linear, {term: -weight for term, weight in slopes.items()}, kinematics)
    if not weights:
        return slopes
    # The model keeps the inertia and the damping, which it measures from the operating point.
    kept = Affine.zero(len(gains.A), len(gains.inputs), len(basis.tracked))
    _add(kept, {t: w for t, w in weights.items() if len(t) == 1 and t not in poses}, kinematics)
    by_position = kept.by_motion[:, 0] - linear.by_motion[:, 0]
    linear.constant[:] = kept.constant + by_position @ gains.output_offset[basis.tracked]
    linear.constant[:] -= gains.input_offset
    return {term: weight for term, weight in weights.items() if len(term) != 1 or term in poses}


def _add(affine: Affine, weights: dict[Term, Array], kinematics: Kinematics) -> None:
    """Add terms that have one factor or none."""
    for term, weight in weights.items():
        affine.constant[:] += weight * (kinematics.constant[term[0]] if term else 1.0)
        if term:
            affine.by_motion[:] += np.multiply.outer(weight, kinematics.by_motion[term[0]])


def _lasting(basis: Basis, kinematics: Kinematics, slopes: dict[Term, Array]) -> dict[Term, Mask]:
    """Tell for each slope on which inputs it holds beyond the log, as the linear model does.

    Nothing grows with the turns of an angle that wraps, but for a command that follows it.
    """
    gains, tracked = basis.gains, basis.tracked
    feedback = np.abs(System(*gains.state_space()).response(_BELOW_ROLL_OFF))[:, :, tracked]
    stiffness = (feedback @ kinematics.logged[:, 0].std(axis=0)).min(axis=0)
    is_steep = sum(map(np.abs, slopes.values())) > _GENTLE * stiffness
    follows = np.array([signal.name in basis.problem.spec.follows for signal in gains.inputs])
    wraps = {
        term: gains.outputs[tracked[kinematics.source[term[0][1]][1]]].period for term in slopes
    }
    return {term: follows | (is_steep & (not wraps[term])) for term in slopes}
