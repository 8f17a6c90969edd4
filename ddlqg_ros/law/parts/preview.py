"""The linear model's way along a reference."""

from dataclasses import dataclass

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.part import Part, numbers


@dataclass(frozen=True, eq=False)
class Preview(Part):
    """A model under LQ control with preview. Its state z is measured from the rest at r.

    With r measured from the operating point, and Δ the reference's coming changes a tick::

        w     = gain z + Σⱼ ahead[j] Δ[j]
        u_ref = input_offset + rest_input r + w
        y_ref = output_offset + rest_output r + C z
        z⁺    = A z + B w − rest_state Δ[0]
    """

    A: Array = numbers("nn")
    B: Array = numbers("nm")
    C: Array = numbers("pn")
    gain: Array = numbers("mn")
    ahead: Array = numbers("hmt")
    rest_state: Array = numbers("nt")
    rest_input: Array = numbers("mt")
    rest_output: Array = numbers("pt")
