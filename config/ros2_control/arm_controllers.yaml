# The controllers that the example arm would have under ros2_control. See docs/init.md.
controller_manager:
  ros__parameters:
    update_rate: 100
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    joint_trajectory_controller:
      type: joint_trajectory_controller/JointTrajectoryController
    effort_controller:
      type: forward_command_controller/ForwardCommandController
    position_controller:
      type: forward_command_controller/ForwardCommandController

joint_trajectory_controller:
  ros__parameters:
    joints: [waist, shoulder, elbow, forearm, wrist, flange]
    command_interfaces: [effort]
    state_interfaces: [position, velocity]
    gains:
      waist: {p: 340.0, i: 1360.0, d: 27.0}
      shoulder: {p: 480.0, i: 1920.0, d: 40.0}
      elbow: {p: 190.0, i: 760.0, d: 14.0}
      forearm: {p: 30.0, i: 120.0, d: 2.0}
      wrist: {p: 32.0, i: 128.0, d: 2.1}
      flange: {p: 28.0, i: 112.0, d: 1.8}

effort_controller:
  ros__parameters:
    joints: [waist, shoulder, elbow, forearm, wrist, flange]
    interface_name: effort

position_controller:
  ros__parameters:
    joints: [waist, shoulder, elbow, forearm, wrist, flange]
    interface_name: position
