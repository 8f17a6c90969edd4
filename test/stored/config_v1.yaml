# A pole on a cart, balanced from the two encoder positions alone. The design is told nothing of
# the masses, the drive's delay or the velocities.
/**:
  ros__parameters:
    rate: 50.0
    inputs: [force]
    outputs: [cart, pole]

    signals:
      force:                      # N
        source: "effort_controller/commands:data[0]"
        min: -15.0                # no command ever passes these
        max: 15.0
        max_effort: 5.0           # the weight: smaller is gentler
        amplitude: 1.0            # what the experiment adds
      cart:                       # m
        source: "joint_states:position[cart]"
        min: -1.0                 # the envelope: outside it, the controller stops
        max: 1.0
        max_error: 0.05           # the weight: smaller is tighter
        setpoint: 0.0
      pole:                       # rad from upright
        source: "joint_states:position[pole]"
        angle: true
        min: -0.5
        max: 0.5
        max_error: 0.05
        setpoint: 0.0

    # The PD controller that keeps the pole up during the experiment. Its error is setpoint minus
    # measurement, and the cart must run towards the side that the pole leans to.
    baseline:
      kp: [-5.0, -38.0]
      kd: [-5.5, -7.5]

    controller:
      tick: measurement           # one tick for each joint_states message

    experiment:
      duration: 90.0
      folder: ddlqg_data/cartpole

    # A busy desktop stalls the simulator too, which does no harm. Leave these out on a robot.
    faults:
      sensor_timeout: 1.0
      overrun_ticks: 500

    simulator:
      plant: cartpole
      delay: 1                    # periods
      lag: 0.01                   # s
