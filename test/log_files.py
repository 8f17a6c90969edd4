"""One small experiment, and the means to save it as a bag. rosbags writes the bags."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

ROS2 = get_typestore(Stores.ROS2_JAZZY)
EPOCH = 1_711_929_598 * 10**9  # two seconds before midnight on 31 March 2024
MS = 10**6
PERIOD = 20 * MS

INPUT = "/cmd:data[0]"
OUTPUTS = ["/joint_states:position[cart]", "/joint_states:position[pole]"]


def simulate(count=200, seed=0, u=None):
    """Return u, (count, 1), and y, (count, 2), of a damped oscillator at 50 Hz."""
    random = np.random.default_rng(seed)
    u = random.uniform(-1, 1, (count, 1)) if u is None else u
    A, B = np.array([[0.9, 0.2], [-0.2, 0.8]]), np.array([0.1, 0.5])
    y = np.zeros((len(u), 2))
    for k in range(len(u) - 1):
        y[k + 1] = A @ y[k] + B * u[k, 0] + 0.01 * random.standard_normal(2)
    return u, y


def make(kind, store=ROS2, **members):
    return store.types[kind.replace("/", "/msg/")](**members)


def header(stamp, store=ROS2):
    time = make("builtin_interfaces/Time", store, sec=stamp // 10**9, nanosec=stamp % 10**9)
    extra = {} if store is ROS2 else {"seq": 0}
    return make("std_msgs/Header", store, stamp=time, frame_id="", **extra)


def joints(stamp, store=ROS2, **positions):
    return make(
        "sensor_msgs/JointState",
        store,
        header=header(int(stamp), store),
        name=list(positions),
        position=np.array(list(positions.values()), dtype=float),
        velocity=np.zeros(0),
        effort=np.zeros(0),
    )


def numbers(values, store=ROS2, label=None):
    dims = [make("std_msgs/MultiArrayDimension", label=label, size=0, stride=0)] if label else []
    layout = make("std_msgs/MultiArrayLayout", store, dim=dims, data_offset=0)
    data = np.array(values, dtype=float)
    return make("std_msgs/Float64MultiArray", store, layout=layout, data=data)


def traffic(u, y, lag=MS, store=ROS2):
    """Return (topic, stamp, message) for each reading, and for the command `lag` after it."""
    messages = []
    for k in range(len(u)):
        stamp = EPOCH + k * PERIOD
        messages.append(("/joint_states", stamp, joints(stamp, store, cart=y[k, 0], pole=y[k, 1])))
        messages.append(("/cmd", stamp + lag, numbers(u[k], store)))
    return messages


def write_bag(path, messages, storage="SQLITE3", compression=None, store=ROS2):
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    return _fill(writer, messages, store, store.serialize_cdr)


def write_ros1_bag(path, messages, store, compression=None):
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    return _fill(writer, messages, store, store.serialize_ros1)


def _fill(writer, messages, store, serialize):
    links = {}
    with writer:
        for topic, stamp, message in messages:
            if topic not in links:
                links[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(links[topic], int(stamp), serialize(message, message.__msgtype__))
    return writer.path


def assert_same(experiment, u, y, dt=0.02):
    np.testing.assert_allclose(experiment.u, u, rtol=1e-12, atol=1e-14)
    np.testing.assert_allclose(experiment.y, y, rtol=1e-12, atol=1e-14)
    assert experiment.dt == dt
    assert experiment.breaks == ()
