# A two-joint arm under gravity in Gazebo Harmonic: two inputs, coupled. See docs/gazebo.md.
/**:
  ros__parameters:
    rate: 100.0
    inputs: [shoulder_torque, elbow_torque]
    outputs: [shoulder, elbow]

    signals:
      # A stop drops this arm, and `simulator/reset` picks it up. A real one needs `safe_hold` and
      # `safe_ramp`, as in ros2_control/effort.yaml.
      shoulder_torque:
        source: effort_controller/commands:data[0]
        min: -30.0
        max: 30.0
        max_effort: 10.0
        amplitude: 2.0
      elbow_torque:
        source: effort_controller/commands:data[1]
        min: -15.0
        max: 15.0
        max_effort: 5.0
        amplitude: 0.7
      shoulder:
        source: joint_states:position[shoulder]
        min: -1.0
        max: 1.0
        setpoint: 0.0
        max_error: 0.05
      elbow:
        source: joint_states:position[elbow]
        min: -1.0
        max: 1.0
        setpoint: 0.0
        max_error: 0.05

    # A PID on each joint, over the exact holding torque. Of those with an integral time of 1 s and
    # a sensitivity peak of 2, it is the one that steps at the least cost on the true model.
    baseline:
      kp: [46.0, 18.0]
      ki: [46.0, 18.0]
      kd: [5.1, 0.7]
      bias: [8.74, 3.06]

    design:
      integral: true  # gravity's torque changes with the pose

    # A busy desktop stalls the simulator too, which does no harm. Leave these out on a robot.
    faults:
      sensor_timeout: 1.0
      overrun_ticks: 1000000  # Gazebo may run slower than real time for good

    controller:
      tick: measurement
    experiment:
      duration: 30.0
      folder: ddlqg_data/gazebo_arm
    simulator:
      plant: gazebo_arm
