"""Kinematics that share nothing with the reader's: 4×4 matrices in floats, from the root down."""

import re
from xml.etree import ElementTree

import numpy as np

from verirange.floats import evaluate
from verirange.kernel.system import Limits


def rotation(axis, angle):
    """From a unit quaternion."""
    w, (x, y, z) = np.cos(angle / 2), np.sin(angle / 2) * np.array(axis) / np.linalg.norm(axis)
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y), 0],
            [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x), 0],
            [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y), 0],
            [0, 0, 0, 1],
        ]
    )


def translation(shift):
    matrix = np.eye(4)
    matrix[:3, 3] = shift
    return matrix


def joints_of(text):
    unprefixed = re.sub(r"(</?|\s)(\w+):(?=\w+[\s>/=])", r"\1\2_", text)
    return {x.get("name"): x for x in ElementTree.fromstring(unprefixed).findall("joint")}


def numbers(joint, tag, key, default):
    part = joint.find(tag)
    return np.array((default if part is None else part.get(key, default)).split(), float)


def pose(joints, base, tip, values):
    """The tip's frame in the base's. A joint with no value is at 0."""

    def value(name):
        mimic = joints[name].find("mimic")
        if mimic is None:
            return values.get(name, 0.0)
        leader = value(mimic.get("joint"))
        return float(mimic.get("multiplier", 1)) * leader + float(mimic.get("offset", 0))

    def frame(link):
        above = [x for x in joints.values() if x.find("child").get("link") == link]
        if not above:
            return np.eye(4)
        (joint,) = above
        roll, pitch, yaw = numbers(joint, "origin", "rpy", "0 0 0")
        matrix = frame(joint.find("parent").get("link"))
        matrix = matrix @ translation(numbers(joint, "origin", "xyz", "0 0 0"))
        matrix = matrix @ rotation([0, 0, 1], yaw) @ rotation([0, 1, 0], pitch)
        matrix = matrix @ rotation([1, 0, 0], roll)
        if joint.get("type") == "fixed":
            return matrix
        axis, q = numbers(joint, "axis", "xyz", "1 0 0"), value(joint.get("name"))
        slides = joint.get("type") == "prismatic"
        return matrix @ (
            translation(q * axis / np.linalg.norm(axis)) if slides else rotation(axis, q)
        )

    return np.linalg.inv(frame(base)) @ frame(tip)


def samples(problem, count=5):
    """Some values of the variables, each with those of the outputs and constraints."""
    lo, hi = Limits.of(problem.inputs).outward.T
    points = np.random.default_rng(0).uniform(lo, hi, (count, len(lo)))
    return zip(points, evaluate(problem.graph, points), strict=True)


def assert_agrees(problem, text, base, tip, offset=(0, 0, 0)):
    joints, names = joints_of(text), [span.name for span in problem.variables]
    for point, values in samples(problem):
        expected = pose(joints, base, tip, dict(zip(names, point, strict=True))) @ [*offset, 1]
        np.testing.assert_allclose(values[:3], expected[:3], rtol=0, atol=1e-13)
