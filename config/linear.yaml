# Your own linear plant, x+ = A x + B u + w and y = C x + v, sampled at `rate`. This one is a
# lightly damped mass on a spring, of which only the position is measured.
/**:
  ros__parameters:
    rate: 20.0
    inputs: [force]
    outputs: [position]

    signals:
      force:
        source: "effort_controller/commands:data[0]"
        min: -10.0
        max: 10.0
        max_effort: 2.0
        amplitude: 2.0
      position:
        source: "joint_states:position[y1]"   # the outputs are y1, y2, ...; the state x1, x2, ...
        max_error: 0.05
        setpoint: 0.0

    baseline:
      kp: [10.0]
      kd: [5.0]

    controller:
      tick: measurement

    experiment:
      duration: 120.0
      folder: ddlqg_data/linear

    # A busy desktop stalls the simulator too, which does no harm. Leave these out on a robot.
    faults:
      sensor_timeout: 1.0
      overrun_ticks: 500

    simulator:
      plant: linear
      A: [0.9888, 0.0496,
          -0.4461, 0.9789]
      B: [0.00125, 0.0496]
      C: [1.0, 0.0]
      noise: 0.002
