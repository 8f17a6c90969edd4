# The paper's unstable batch reactor. Its state is logged in the experiment; the controller then
# reads only the two outputs. Every weight is 1, as in the paper.
/**:
  ros__parameters:
    rate: 10.0
    inputs: [u1, u2]
    outputs: [y1, y2]
    states: [x1, x2, x3, x4]

    signals:
      u1: {source: "effort_controller/commands:data[0]", min: -10.0, max: 10.0, max_effort: 1.0, amplitude: 1.0}
      u2: {source: "effort_controller/commands:data[1]", min: -10.0, max: 10.0, max_effort: 1.0, amplitude: 1.0}
      y1: {source: "joint_states:position[y1]", min: -10.0, max: 10.0, setpoint: 0.0}
      y2: {source: "joint_states:position[y2]", min: -10.0, max: 10.0, setpoint: 0.0}
      x1: {source: "joint_states:position[x1]", max_error: 1.0}
      x2: {source: "joint_states:position[x2]", max_error: 1.0}
      x3: {source: "joint_states:position[x3]", max_error: 1.0}
      x4: {source: "joint_states:position[x4]", max_error: 1.0}

    # Two proportional loops, y2 to u1 and y1 to u2, each within 5% of its best gain.
    baseline:
      kp: [0.0, 1.0,
           -2.0, 0.0]

    controller:
      tick: measurement

    experiment:
      excitation: uniform
      duration: 60.0
      folder: ddlqg_data/reactor

    # A busy desktop stalls the simulator too, which does no harm. Leave these out on a robot.
    faults:
      sensor_timeout: 1.0
      overrun_ticks: 500

    simulator:
      plant: reactor
      noise: 0.02
