# The ros2_control half of the configs in this folder: merge what you need into your own file.
controller_manager:
  ros__parameters:
    update_rate: 500
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    # effort_controllers and velocity_controllers work too, but are deprecated in favour of this.
    effort_controller:
      type: forward_command_controller/ForwardCommandController
    velocity_controller:
      type: forward_command_controller/ForwardCommandController
    diff_drive_controller:
      type: diff_drive_controller/DiffDriveController

effort_controller:
  ros__parameters:
    joints: [joint1, joint2]
    interface_name: effort

velocity_controller:
  ros__parameters:
    joints: [joint1]
    interface_name: velocity

diff_drive_controller:
  ros__parameters:
    left_wheel_names: [left_wheel]
    right_wheel_names: [right_wheel]
    wheel_separation: 0.4
    wheel_radius: 0.08
    open_loop: false  # If true, odometry only repeats the command.
    publish_rate: 250.0
    velocity_rolling_window_size: 10  # Delays the speed by half as many updates: 10 ms here.
    cmd_vel_timeout: 0.2  # Brakes if ddlqg_ros falls silent.
