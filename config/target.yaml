# The paper's rotating target: a lightly damped rotation under strong noise, seen by four sensors.
/**:
  ros__parameters:
    rate: 50.0
    inputs: [u1]
    outputs: [y1, y2, y3, y4]
    states: [x1, x2]

    signals:
      u1: {source: "effort_controller/commands:data[0]", min: -30.0, max: 30.0, max_effort: 1.0, amplitude: 10.0}
      y1: {source: "joint_states:position[y1]", setpoint: 0.0}
      y2: {source: "joint_states:position[y2]", setpoint: 0.0}
      y3: {source: "joint_states:position[y3]", setpoint: 0.0}
      y4: {source: "joint_states:position[y4]", setpoint: 0.0}
      x1: {source: "joint_states:position[x1]", max_error: 1.0}
      x2: {source: "joint_states:position[x2]", max_error: 1.0}

    # The best proportional loop on any one sensor.
    baseline:
      kp: [0.0, 0.0, -1.0, 0.0]

    controller:
      tick: measurement

    experiment:
      duration: 120.0
      folder: ddlqg_data/target

    # A busy desktop stalls the simulator too, which does no harm. Leave these out on a robot.
    faults:
      sensor_timeout: 1.0
      overrun_ticks: 500

    simulator:
      plant: target
      noise: 1.0
