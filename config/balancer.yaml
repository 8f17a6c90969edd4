# A two-wheeled balancing robot that follows speed and turn setpoints. Its IMU comes at 100 Hz and
# is tilted by an unknown angle, its joint states come at 50 Hz, and its right motor is mounted the
# other way round. The signal map below absorbs all of that.
/**:
  ros__parameters:
    rate: 50.0
    inputs: [drive, steer]
    outputs: [speed, turn, pitch, pitch_rate]

    signals:
      drive:                      # N·m forward, on each wheel
        source: ["effort_controller/commands:data[0]", "effort_controller/commands:data[1]"]
        scale: [1.0, -1.0]        # the right motor counts backwards
        min: -0.7
        max: 0.7
        max_effort: 0.2
        amplitude: 0.08
      steer:                      # N·m to the left: the left wheel back, the right one forward
        source: ["effort_controller/commands:data[0]", "effort_controller/commands:data[1]"]
        scale: [-1.0, -1.0]
        min: -0.3
        max: 0.3
        max_effort: 0.1
        amplitude: 0.05
      speed:                      # m/s: the mean of the wheels' rates times their 0.05 m radius
        source: ["joint_states:velocity[left_wheel]", "joint_states:velocity[right_wheel]"]
        scale: [0.025, -0.025]
        min: -2.0
        max: 2.0
        max_error: 0.2
        setpoint: 0.0
      turn:                       # rad/s
        source: "imu:angular_velocity.z"
        max_error: 0.5
        setpoint: 0.0
      pitch:                      # rad. Its value at rest is the IMU's tilt, so it gets no setpoint
        source: "imu:orientation.pitch"
        min: -0.6
        max: 0.6
        max_error: 0.1
      pitch_rate:                 # rad/s
        source: "imu:angular_velocity.y"
        regulated: false

    # The robot's own PID. Rows are drive and steer; columns follow `outputs`.
    baseline:
      kp: [-0.1, 0.0, -0.9, -0.11,
           0.0, 0.03, 0.0, 0.0]
      ki: [-0.05, 0.0, 0.0, 0.0,
           0.0, 0.05, 0.0, 0.0]

    design:
      integral: true
      tracked: [speed, turn]

    controller:
      tick: measurement

    experiment:
      duration: 60.0
      folder: ddlqg_data/balancer

    # A busy desktop stalls the simulator too, which does no harm. Leave these out on a robot.
    faults:
      sensor_timeout: 1.0
      overrun_ticks: 500

    simulator:
      plant: balancer
