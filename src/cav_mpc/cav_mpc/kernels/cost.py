"""The kernels that condense one iteration's problem into a QP, for the built-in terms of ``cav_mpc.terms``.

Each of those terms reads one step's variables only. So the Hessian follows from one pass backwards, in which P is the
Hessian of all later costs by the state, and Fₖ is the ``Transition`` of step k:

    Tₖ = Fₖᵀ P Fₖ + the step's own terms,   P ← the states' block of Tₖ

Tₖ has the block of H for the inputs of step k. Its mixed block Wₖ gives those for each earlier step j, as
Wₖ · ∂stateₖ/∂inputsⱼ. The work grows with N², where that of JᵀJ grows with N³.
"""

import cython
from cython.cimports.cav_core.kernels.arrays import (
    State,
    direction,
    dot,
    doubles,
    numbers,
    point_at,
    points,
    size_of,
    states_in,
    zeros,
)
from cython.cimports.cav_mpc.kernels.bicycle import (
    ACCEL,
    DRIVEN,
    HEADING,
    SPEED,
    STATES,
    STEER,
    VARIABLES,
    Transition,
    X,
    Y,
    advanced,
    bicycle_of,
    carry,
)

from cav_core import timing
from cav_mpc.kernels.bicycle import rolled_out
from cav_mpc.kernels.constraints import furthest_outside
from cav_mpc.kernels.solving import is_feasible

STEP = cython.declare(cython.double, timing.STEP)
TINY = cython.declare(cython.double, 1e-12)  # m, so that two circles in one place have a direction

Target = cython.struct(
    x=cython.double, y=cython.double, along_x=cython.double, along_y=cython.double, distance=cython.double
)
# ½ wᵀ hessian w + gradientᵀ w, in a step's variables w
Cost = cython.struct(hessian=cython.double[VARIABLES][VARIABLES], gradient=cython.double[VARIABLES])
Stage = cython.struct(
    before=State,
    after=State,
    driven=cython.double,
    accel=cython.double,
    steer=cython.double,
    transition=Transition,
    on_inputs=Cost,
    on_outcome=Cost,
)


@cython.cfunc
def _stages(problem: object, steps: cython.Py_ssize_t) -> object:
    """An array that holds a ``Stage`` for each step, along the nominal inputs and with no costs yet."""
    memory = zeros(steps, cython.sizeof(Stage) // cython.sizeof(cython.double))
    stages = _stages_in(memory, steps)
    car, inputs = bicycle_of(problem.model), doubles(problem.actuation.effect(problem.inputs))
    acting = numbers(inputs, 2 * steps)
    state = cython.declare(State)
    state.x, state.y, state.heading, state.speed = problem.start
    driven: cython.double = 0.0
    for k in range(steps):
        stage = stages + k
        stage.before, stage.accel, stage.steer = state, acting[k], acting[steps + k]
        stage.after = state = advanced(
            cython.address(car), state, stage.accel, stage.steer, cython.address(stage.transition)
        )
        stage.driven = driven = driven + (stage.before.speed + state.speed) * (STEP / 2)
    return memory


@cython.cfunc
def _stages_in(memory: object, steps: cython.Py_ssize_t) -> cython.pointer[Stage]:
    return cython.cast(
        cython.pointer[Stage], numbers(memory, steps * cython.sizeof(Stage) // cython.sizeof(cython.double))
    )


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _add(
    cost: cython.pointer[Cost], weight: cython.double, residual: cython.double, slopes: cython.p_double
) -> cython.void:
    """½ weight · (residual + slopesᵀ w)²."""
    for row in range(VARIABLES):
        if slopes[row]:
            cost.gradient[row] += weight * residual * slopes[row]
            for column in range(VARIABLES):
                cost.hessian[row][column] += weight * slopes[row] * slopes[column]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _add_one(
    cost: cython.pointer[Cost], weight: cython.double, residual: cython.double, variable: cython.int
) -> cython.void:
    """The same for a residual that is one of the variables, less a constant."""
    cost.gradient[variable] += weight * residual
    cost.hessian[variable][variable] += weight


@cython.cfunc
def _add_tracking(
    stages: cython.pointer[Stage], steps: cython.Py_ssize_t, settings: object, table: object
) -> cython.void:
    """As ``cav_mpc.terms.tracking``."""
    table = doubles(table)
    targets = cython.cast(
        cython.pointer[Target], numbers(table, steps * cython.sizeof(Target) // cython.sizeof(cython.double))
    )
    along: cython.double = settings.position_weight[0]
    across: cython.double = settings.position_weight[1]
    follows_path: cython.bint = settings.follow_path
    for k in range(steps):
        scale: cython.double = settings.final_weight if k == steps - 1 else 1.0
        cost, target = cython.address(stages[k].on_outcome), targets[k]
        dx, dy = stages[k].after.x - target.x, stages[k].after.y - target.y
        if follows_path:
            slopes = cython.declare(cython.double[VARIABLES], [-target.along_y, target.along_x, 0, 0, 0, 0, 0, 0])
            _add_one(cost, scale * along, stages[k].driven - target.distance, DRIVEN)
            _add(cost, scale * across, dy * target.along_x - dx * target.along_y, slopes)
        else:
            _add_one(cost, scale * along, dx, X)
            _add_one(cost, scale * across, dy, Y)


@cython.cfunc
def _add_input_terms(stages: cython.pointer[Stage], steps: cython.Py_ssize_t, settings: object) -> cython.void:
    """As ``effort``, ``changes`` and ``lateral_acceleration`` in ``cav_mpc.terms``."""
    on_accel: cython.double = settings.input_weight[0]
    on_steer: cython.double = settings.input_weight[1]
    on_turn: cython.double = settings.change_weight[0]
    on_speed: cython.double = settings.change_weight[1]
    on_lateral: cython.double = settings.lateral_weight
    turn_by, lateral_by = cython.declare(cython.double[VARIABLES]), cython.declare(cython.double[VARIABLES])
    for k in range(steps):
        scale: cython.double = settings.final_weight if k == steps - 1 else 1.0
        stage = stages + k
        cost, turn = cython.address(stage.on_inputs), stage.after.heading - stage.before.heading
        _add_one(cost, scale * on_accel, stage.accel, ACCEL)
        _add_one(cost, scale * on_steer, stage.steer, STEER)
        for variable in range(VARIABLES):
            turn_by[variable] = stage.transition.by[HEADING][variable] - (variable == HEADING)
            lateral_by[variable] = stage.before.speed * turn_by[variable] + (variable == SPEED) * turn
        if k:
            _add(cost, on_turn * on_turn, turn, turn_by)
            _add_one(cost, (on_speed * STEP) ** 2, stage.accel, ACCEL)
        _add(cost, on_lateral / (STEP * STEP), stage.before.speed * turn, lateral_by)


@cython.cfunc
def _add_clearance(
    stages: cython.pointer[Stage], steps: cython.Py_ssize_t, problem: object, limits: object
) -> cython.void:
    """As ``cav_mpc.control.clearance.clearance_residuals``."""
    circles, own_offsets, nominal = problem.circles, limits.circle_offsets, doubles(problem.states)
    count: cython.Py_ssize_t = len(circles.distances)
    own_count: cython.Py_ssize_t = len(own_offsets)
    centres, kept = points(circles.centres, count * steps), numbers(circles.distances, count)
    offsets, states = numbers(own_offsets, own_count), states_in(nominal, steps + 1) + 1
    weight: cython.double = problem.model.settings.clearance_weight
    for k in range(steps):
        forward = direction(states[k].heading)
        for own in range(own_count):
            lever = offsets[own] * forward
            for other in range(count):
                apart = point_at(states[k].x, states[k].y) + lever - centres[other * steps + k]
                distance = size_of(apart)
                if distance < kept[other]:
                    normal = apart * (1 / (distance + TINY))
                    turning = (normal * lever.conjugate()).imag
                    slopes = cython.declare(
                        cython.double[VARIABLES], [normal.real, normal.imag, turning, 0, 0, 0, 0, 0]
                    )
                    _add(cython.address(stages[k].on_outcome), weight, distance - kept[other], slopes)


@cython.cfunc
def _costed_stages(problem: object, limits: object, steps: cython.Py_ssize_t) -> object:
    """As ``_stages``, with every cost but that on the changes between commands."""
    memory, settings = _stages(problem, steps), problem.model.settings
    stages = _stages_in(memory, steps)
    _add_tracking(stages, steps, settings, problem.targets)
    _add_input_terms(stages, steps, settings)
    if problem.circles:
        _add_clearance(stages, steps, problem, limits)
    return memory


@cython.cfunc
@cython.exceptval(check=False)
def _add_later_costs(stage: cython.pointer[Stage], following: cython.pointer[Stage]) -> cython.void:
    """Makes a stage's ``on_inputs`` Tₖ, from that of the ``following`` one, which is NULL for the last."""
    later, total, step = (
        cython.address(stage.on_outcome),
        cython.address(stage.on_inputs),
        cython.address(stage.transition),
    )
    later_by = cython.declare(cython.double[VARIABLES][STATES])
    if following:
        for row in range(STATES):
            later.gradient[row] += following.on_inputs.gradient[row]
            for column in range(STATES):
                later.hessian[row][column] += following.on_inputs.hessian[row][column]
    for row in range(STATES):
        for column in range(VARIABLES):
            entry: cython.double = 0.0
            for inner in range(STATES):
                entry += later.hessian[row][inner] * step.by[inner][column]
            later_by[row][column] = entry
    for inner in range(STATES):
        for row in range(VARIABLES):
            if step.by[inner][row]:
                total.gradient[row] += step.by[inner][row] * later.gradient[inner]
                for column in range(VARIABLES):
                    total.hessian[row][column] += step.by[inner][row] * later_by[inner][column]


@cython.cfunc
@cython.exceptval(check=False)
def _eliminate(total: cython.pointer[Cost], variable: cython.int) -> cython.bint:
    """Leaves the cost of the earlier variables with this one at its best. False if there is no best."""
    pivot = total.hessian[variable]
    if not pivot[variable] > 0:
        return False
    for row in range(variable):
        share = pivot[row] / pivot[variable]
        total.gradient[row] -= share * total.gradient[variable]
        for column in range(variable):
            total.hessian[row][column] -= share * pivot[column]
    return True


def free_solution(problem, limits, lower, upper):
    """As ``cav_mpc.problem.free_solution``, by the recursion of ``cav_mpc.control.riccati``."""
    model, actuation, corridor = problem.model, problem.actuation, problem.corridor
    steps: cython.Py_ssize_t = model.steps
    memory, solution = _costed_stages(problem, limits, steps), zeros(2 * steps)
    stages, inputs = _stages_in(memory, steps), numbers(solution, 2 * steps)
    jerk_weight: cython.double = actuation.change_weights[0]
    jerk_by = cython.declare(cython.double[VARIABLES], [0, 0, 0, 0, 0, -1, 1, 0])
    for k in range(steps - 1, -1, -1):
        before: cython.double = stages[k - 1].accel if k else actuation.last_accel
        total = cython.address(stages[k].on_inputs)
        _add(total, jerk_weight, stages[k].accel - before, jerk_by)
        _add_later_costs(stages + k, stages + k + 1 if k + 1 < steps else cython.NULL)
        if not (_eliminate(total, STEER) and _eliminate(total, ACCEL)):
            return None
    change = cython.declare(cython.double[VARIABLES], [0, 0, 0, 0, 0, 0, 0, 0])
    outcome = cython.declare(cython.double[STATES])
    for k in range(steps):
        total = cython.address(stages[k].on_inputs)
        for variable in range(ACCEL, VARIABLES):
            slope = total.gradient[variable] + dot(total.hessian[variable], change, variable)
            change[variable] = -slope / total.hessian[variable][variable]
        inputs[k], inputs[steps + k] = stages[k].accel + change[ACCEL], stages[k].steer + change[STEER]
        for row in range(STATES):
            outcome[row] = dot(stages[k].transition.by[row], change, VARIABLES)
        for row in range(STATES):
            change[row] = outcome[row]
    if not is_feasible(solution, limits.rows, lower, upper):
        return None
    states = rolled_out(model, problem.start, solution)
    if corridor is not None and furthest_outside(corridor, states, limits, len(corridor.points)) > 0:
        return None
    return solution, states


@cython.cfunc
@cython.exceptval(check=False)
def _condense(
    stages: cython.pointer[Stage], steps: cython.Py_ssize_t, hessian: cython.p_double, gradient: cython.p_double
) -> cython.void:
    """Fills in H (2N, 2N) and the gradient at the nominal inputs."""
    size, change = 2 * steps, cython.declare(cython.double[STATES])
    for first in range(steps):
        for kind in range(2):
            column = kind * steps + first
            gradient[column] = stages[first].on_inputs.gradient[ACCEL + kind]
            for state in range(STATES):
                change[state] = stages[first].transition.by[state][ACCEL + kind]
            for other in range(kind + 1):
                row = other * steps + first
                hessian[row * size + column] = hessian[column * size + row] = stages[first].on_inputs.hessian[
                    ACCEL + other
                ][ACCEL + kind]
            for k in range(first + 1, steps):
                for other in range(2):
                    entry: cython.double = 0.0
                    for state in range(STATES):
                        entry += stages[k].on_inputs.hessian[ACCEL + other][state] * change[state]
                    row = other * steps + k
                    hessian[row * size + column] = hessian[column * size + row] = entry
                carry(cython.address(stages[k].transition), change)


@cython.cfunc
@cython.exceptval(check=False)
def _add_changes(
    hessian: cython.p_double, size: cython.Py_ssize_t, steps: cython.Py_ssize_t, weight: cython.double
) -> cython.void:
    """½ weight · Σ (uₖ - uₖ₋₁)², onto the block (N, N) that begins at ``hessian``."""
    for k in range(steps):
        hessian[k * size + k] += weight * (2 if k + 1 < steps else 1)
        if k:
            hessian[k * size + k - 1] -= weight
            hessian[(k - 1) * size + k] -= weight


def built_in_cost(problem, limits):
    """As ``cav_mpc.problem.built_in_cost``."""
    steps: cython.Py_ssize_t = problem.model.steps
    size, actuation, memory = 2 * steps, problem.actuation, _costed_stages(problem, limits, steps)
    stages = _stages_in(memory, steps)
    for k in range(steps - 1, -1, -1):
        _add_later_costs(stages + k, stages + k + 1 if k + 1 < steps else cython.NULL)
    matrix, vector, inputs = zeros(size, size), zeros(size), doubles(problem.inputs)
    _condense(stages, steps, numbers(matrix, size * size), numbers(vector, size))
    if actuation.matrix is not None:
        matrix, vector = actuation.matrix.T.dot(matrix).dot(actuation.matrix), vector.dot(actuation.matrix)
    hessian, gradient, nominal = numbers(matrix, size * size), numbers(vector, size), numbers(inputs, size)
    for column in range(size):
        for row in range(size):
            gradient[row] -= hessian[column * size + row] * nominal[column]
    on_accel: cython.double = actuation.change_weights[0]
    on_steer: cython.double = actuation.change_weights[1]
    _add_changes(hessian, size, steps, on_accel)
    _add_changes(hessian + steps * size + steps, size, steps, on_steer)
    gradient[0] -= on_accel * cython.cast(cython.double, actuation.last_accel)
    gradient[steps] -= on_steer * cython.cast(cython.double, problem.steer)
    return matrix, vector


def edge_rows(problem, limits):
    """As ``cav_mpc.problem.edge_rows``."""
    steps: cython.Py_ssize_t = problem.model.steps
    stride: cython.Py_ssize_t = limits.edge_stride
    checks, corridor, nominal = steps // stride, problem.corridor, doubles(problem.states)
    memory, table, found = _stages(problem, steps), zeros(2 * checks, 2 * steps), zeros(checks, 2)
    stages, rows, offsets = _stages_in(memory, steps), numbers(table, 4 * checks * steps), numbers(found, 2 * checks)
    centres, normals = points(corridor.points, 2 * checks), points(corridor.normals, 2 * checks)
    states, ends = states_in(nominal, steps + 1), numbers(limits.ends, 2)
    slopes = cython.declare(cython.double[STATES])
    for row in range(2 * checks):
        last = (row // 2 + 1) * stride - 1  # the step after which it is checked
        state = states[last + 1]
        lever = direction(state.heading) * ends[row % 2] * normals[row]
        offsets[row] = ((point_at(state.x, state.y) - centres[row]) * normals[row] + lever).real
        slopes = [normals[row].real, -normals[row].imag, -lever.imag, 0, 0, 0]
        for k in range(last, -1, -1):
            step = cython.address(stages[k].transition)
            for kind in range(2):
                for entry in range(STATES):
                    rows[(2 * row + kind) * steps + k] += slopes[entry] * step.by[entry][ACCEL + kind]
            slopes[SPEED] += (
                slopes[X] * step.by[X][SPEED]
                + slopes[Y] * step.by[Y][SPEED]
                + slopes[HEADING] * step.by[HEADING][SPEED]
            )
            slopes[HEADING] += slopes[X] * step.by[X][HEADING] + slopes[Y] * step.by[Y][HEADING]
    return found, table
