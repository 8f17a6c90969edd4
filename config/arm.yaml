# A geared six-joint arm under gravity, with friction that sticks. It needs the extra `mujoco`.
# To put your own robot's model in its place, see docs/mujoco.md.
/**:
  ros__parameters:
    rate: 100.0
    inputs:
      [waist_torque, shoulder_torque, elbow_torque, forearm_torque, wrist_torque, flange_torque]
    outputs: [waist, shoulder, elbow, forearm, wrist, flange]

    signals:
      # `enable false` holds the pose. Any other stop drops this arm, and `simulator/reset` picks it
      # up. A real one needs `safe_hold` and `safe_ramp`, as in ros2_control/effort.yaml.
      waist_torque:
        source: effort_controller/commands:data[0]
        min: -80.0
        max: 80.0
        max_effort: 20.0
      shoulder_torque:
        source: effort_controller/commands:data[1]
        min: -80.0
        max: 80.0
        max_effort: 20.0
      elbow_torque:
        source: effort_controller/commands:data[2]
        min: -40.0
        max: 40.0
        max_effort: 10.0
      forearm_torque:
        source: effort_controller/commands:data[3]
        min: -12.0
        max: 12.0
        max_effort: 3.0
      wrist_torque:
        source: effort_controller/commands:data[4]
        min: -12.0
        max: 12.0
        max_effort: 3.0
      flange_torque:
        source: effort_controller/commands:data[5]
        min: -12.0
        max: 12.0
        max_effort: 3.0
      waist:
        source: joint_states:position[waist]
        min: -1.2
        max: 1.2
        setpoint: 0.0
        explore: [-0.5, 0.5]
        max_error: 0.02
      shoulder:
        source: joint_states:position[shoulder]
        min: -1.2
        max: 1.2
        setpoint: 0.0
        explore: [-0.5, 0.5]
        max_error: 0.02
      elbow:
        source: joint_states:position[elbow]
        min: -1.2
        max: 1.2
        setpoint: 0.0
        explore: [-0.5, 0.5]
        max_error: 0.02
      forearm:
        source: joint_states:position[forearm]
        min: -1.2
        max: 1.2
        setpoint: 0.0
        explore: [-0.5, 0.5]
        max_error: 0.02
      wrist:
        source: joint_states:position[wrist]
        min: -1.2
        max: 1.2
        setpoint: 0.0
        explore: [-0.5, 0.5]
        max_error: 0.02
      flange:
        source: joint_states:position[flange]
        min: -1.2
        max: 1.2
        setpoint: 0.0
        explore: [-0.5, 0.5]
        max_error: 0.02

    # A PID on each joint, over the torque that holds the arm at zero. On the true model, each
    # joint's sensitivity peak is below 2 there.
    baseline:
      kp: [340.0, 480.0, 190.0, 30.0, 32.0, 28.0]
      ki: [1360.0, 1920.0, 760.0, 120.0, 128.0, 112.0]
      kd: [27.0, 40.0, 14.0, 2.0, 2.1, 1.8]
      bias: [0.0, -16.83, -9.41, 0.0, -1.13, 0.0]

    design:
      integral: true  # gravity's torque changes with the pose

    # When a joint trajectory has failed, and when it has arrived: see docs/ros.md.
    trajectory:
      path_tolerance: 0.2
      goal_tolerance: 0.02
      stopped_velocity: 0.05  # under the baseline, a joint creeps as its integral frees it
      goal_time: 1.0

    # A busy desktop stalls the simulator too, which does no harm. Leave these out on a robot.
    faults:
      sensor_timeout: 1.0
      overrun_ticks: 1000000

    controller:
      tick: measurement
      stop: hold
    experiment:
      excitation: auto
      duration: 60.0
      folder: ddlqg_data/arm
    # The friction, the rotors and the torque limits are in the model's file.
    simulator:
      plant: arm
      delay: 1
      resolution: 4.794e-5  # 17 bits
      load_noise: [0.3, 0.3, 0.15, 0.05, 0.05, 0.05]
