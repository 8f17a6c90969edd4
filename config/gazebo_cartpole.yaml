# A cart-pole in Gazebo Harmonic, from two encoders alone. See docs/gazebo.md.
/**:
  ros__parameters:
    rate: 50.0
    inputs: [force]
    outputs: [cart, pole]

    signals:
      force:
        source: effort_controller/commands:data[0]
        min: -15.0
        max: 15.0
        max_effort: 5.0
        amplitude: 1.0
      cart:
        source: joint_states:position[cart]
        min: -1.2  # the rail ends at 1.5 m
        max: 1.2
        max_error: 0.05
        setpoint: 0.0
      pole:
        source: joint_states:position[pole]
        angle: true
        min: -0.6
        max: 0.6
        max_error: 0.05
        setpoint: 0.0

    # The PD law of least cost among those with a sensitivity peak of 2, found on the true model.
    baseline:
      kp: [-10.0, -46.0]
      kd: [-12.0, -10.0]

    # A busy desktop stalls the simulator too, which does no harm. Leave these out on a robot.
    faults:
      sensor_timeout: 1.0
      overrun_ticks: 1000000  # Gazebo may run slower than real time for good

    controller:
      tick: measurement
    experiment:
      duration: 60.0
      folder: ddlqg_data/gazebo_cartpole
    simulator:
      plant: gazebo_cartpole
