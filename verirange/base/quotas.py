"""The largest input that verirange accepts. docs/limits.md lists the same numbers."""

FILE_BYTES = 8 * 2**20
"""A problem or matrix file."""

NESTING = 200
"""Levels of brackets, calls and powers in one formula."""

NODES = 200_000
"""Distinct operations in one problem."""

WORDED_NODES = 20_000
"""Operations of a problem as it is written, up to which it keeps the names of its parts."""

EXPONENT = 10_000
"""The size of an integer power, and of the exponent in a number such as 1e-30."""

DIGITS = 1_000
"""Digits in one number as it is written."""

CONSTANT_BITS = 40_000
"""The numerator and the denominator of an exact constant."""

VARIABLES = 512
"""Variables and disturbances together."""

OUTPUTS = 256
"""Outputs and constraints together."""

COMPARISONS = 256
"""Comparisons in one condition of an FPCore file."""

UNROLLED_STEPS = 1_000_000
"""Steps in reading one core of an FPCore file, with its loops and calls unrolled."""

NAME_LENGTH = 200
"""Characters in a name."""

TRACED_SIDE = 8
"""Rows of a matrix that traced code solves, inverts or takes the determinant of."""

ARM_JOINTS = 1_000
"""Joints between the base and the tip of a URDF, fixed ones included."""

MIMICS = 32
"""Joints in a row, each of which mimics the next."""

PAVED_OUTPUTS = 8
"""Outputs whose joint range is laid out in boxes."""

MATRIX_SIDE = 200
"""Rows, and columns, of an interval matrix."""

CERTIFICATE_BYTES = 400 * 2**20
"""A certificate, unpacked."""

CERTIFICATE_VALUES = 16_000_000
"""Numbers and names in a certificate."""

CERTIFICATE_LISTS = 1_000_000
"""JSON lists and objects in a certificate."""

TABLE_ENTRIES = 2**26
"""The nodes of one tree times its dimensions; boxes times directions times inputs and outputs."""

TREE_DEPTH = 20_000
"""Levels of one tree in a certificate."""

SLOPE_NODES = 50_000
"""Operations times variables, in a problem whose ceiling has `slope` leaves."""

QUOTIENTS = 16
"""Divisions that one ceiling bounds through 0/0."""

QUOTIENT_NODES = 400
"""Operations in a problem whose ceiling has such a division."""

QUOTIENT_ORDER = 4
"""The order to which the two parts of one vanish."""

MODEL_DEGREE = 12
"""The degree of a Taylor model."""

MODEL_PAIRS = 2**18
"""Pairs of monomials that are multiplied in one product of Taylor models."""

MODEL_PASSES = 16
"""Passes in which variables are fixed, for one bound by Taylor models."""

STATES = 64
"""States of one differential equation."""

RATE_NODES = 1_000_000
"""Operations in the rates of all of a problem's flows; those of one, times its variables."""

FLOW_STEPS = 2**13
"""Steps in which one flow is enclosed."""

FLOW_ORDER = 25
"""The degree in time of one step."""

FLOW_MONOMIALS = 2**11
"""Monomials in the starts of one flow."""

LOOP_SEEDS = 32
"""Points round which one loop is claimed to wind."""

GRID_ROWS = 2**22
"""Rows of the grid that a range is laid out on."""

GRID_RUNS = 2**25
"""Runs of cells in one set on that grid."""

STAGES = 4096
"""Stages of one range."""

STAGE_NODES = 2**21
"""Operations of all those stages together."""

SWEEPS = 2**20
"""Pairs of a block of states and a piece of the new variables, in one stage."""

SWEEP_BOUNDS = 2**23
"""Those pairs, times the corners of a piece, times the stage's outputs and constraints."""

JOINT_PIECES = 2**12
"""Pieces of one joint of a mechanism."""

LOOKUPS = 2**35
"""Pairs of a node and a knot, in all of a mechanism's tables of distances."""

JOINT_BOXES = 2**12
"""Boxes of a mechanism's joints."""

FACE_QUADS = 2**20
"""Quads of knots in three faces of one such box."""

WINDINGS = 2**38
"""Those quads times the box's joints, balls and cells, in all boxes."""

EXPANSION = 2**23
"""Factors of terms, and entries of matrices, to multiply out a graph; and to compare two."""

PARTS = 64
"""Ranges that one range is made of, with all that those are made of."""

GRID_VISITS = 2**31
"""Pairs of a polytope and a grid row that it spans."""

CELL_VISITS = 2**31
"""Pairs of a polytope and a cube that are looked at to lay one table of polytopes on cut cells."""

WALL_NORMALS = 256
"""Normals of a wall that is laid on cut cells, or whose cover has a table of edges."""

EDGE_PIVOTS = 64
"""Pivots of an EDGE leaf."""
