import copy
import pickle

import numpy as np
import pytest
import stokeslab
from stokeslab.libmobility import PSE, DPStokes, NBody, SelfMobility

POSITIONS = np.array([[1.0, 2.0, 1.5], [4.0, 2.5, 2.5], [7.0, 8.0, 3.0]])
FORCES, TORQUES = np.random.default_rng(1).normal(size=(2, 3, 3))


def ready(solver, **settings):
    solver.initialize(viscosity=1.0, hydrodynamicRadius=1.0, **settings)
    solver.setPositions(POSITIONS)
    return solver


def test_dpstokes_keeps_shapes_and_follows_particles_upwards():
    solver = stokeslab.Solver("wall", (10, 12), (0, 6), torques=True, kernel="es6-smooth", backend="cpu")
    solver.set_positions(POSITIONS)
    theirs = DPStokes("periodic", "periodic", "single_wall")
    theirs.setParameters(Lx=10, Ly=12, zmin=0, zmax=2)
    theirs.initialize(viscosity=1.0, hydrodynamicRadius=1.0, includeAngular=True, seed=3)
    theirs.setPositions(POSITIONS.ravel())
    linear, angular = theirs.Mdot(FORCES, TORQUES.ravel())
    assert angular.shape == (9,) and np.allclose(linear, solver.apply(FORCES, TORQUES).linear, atol=2e-4)
    assert not np.array_equal(theirs.sqrtMdotW()[0], theirs.sqrtMdotW()[0])
    with pytest.raises(RuntimeError, match="wall"):
        theirs.setPositions([0, 0, -1])


def test_differences_of_dpstokes_meet_no_step():
    theirs = DPStokes("periodic", "periodic", "two_walls")
    theirs.setParameters(Lx=3.2, Ly=3.2, zmin=0, zmax=2.4)
    theirs.initialize(viscosity=1.0, hydrodynamicRadius=0.4, includeAngular=True)
    step, speeds = 4e-4, []
    for x in step * np.arange(600):
        theirs.setPositions([x, 0.9, 1.2])
        speeds.append(theirs.Mdot([1, 0, 0])[0][0])
    speeds = np.array(speeds)
    # libMobility holds a difference over this step and a random one to 0.01 of each other.
    assert np.abs(np.diff(speeds)[2:-2] / step - (speeds[5:] - speeds[:-5]) / (5 * step)).max() < 0.01


@pytest.mark.parametrize(("torques", "kernel"), [(False, None), (True, "es6")])
def test_dpstokes_keeps_es6_without_torques_or_on_request(torques, kernel):
    solver = stokeslab.Solver("wall", (10, 12), (0, 6), torques=torques, kernel="es6")
    solver.set_positions(POSITIONS)
    theirs = DPStokes("periodic", "periodic", "single_wall")
    theirs.setParameters(Lx=10, Ly=12, zmin=0, zmax=6, kernel=kernel)
    theirs.initialize(viscosity=1.0, hydrodynamicRadius=1.0, includeAngular=torques)
    theirs.setPositions(POSITIONS)
    assert np.array_equal(theirs.Mdot(FORCES)[0], solver.apply(FORCES).linear)


def test_open_dpstokes_wants_loads_that_sum_to_zero():
    theirs = DPStokes("periodic", "periodic", "open")
    theirs.setParameters(Lx=10, Ly=12, zmin=0, zmax=4)
    theirs.initialize(viscosity=1.0, hydrodynamicRadius=1.0, includeAngular=True)
    theirs.setPositions(POSITIONS)
    with pytest.raises(RuntimeError, match="torques do not sum to zero"):
        theirs.Mdot(torques=TORQUES)
    balanced = FORCES - FORCES.mean(axis=0)
    assert np.sum(theirs.Mdot(balanced)[0] * balanced) > 0


def test_dpstokes_refuses_a_slit_too_narrow_for_a_particle():
    theirs = DPStokes("periodic", "periodic", "two_walls")
    theirs.setParameters(Lx=10, Ly=12, zmin=0, zmax=2)
    with pytest.raises(RuntimeError, match="wider than a particle"):
        theirs.initialize(viscosity=1.0, hydrodynamicRadius=1.0)


def test_nbody_batches_do_not_interact():
    batched = NBody("open", "open", "open")
    batched.setParameters(Nbatch=3, NperBatch=1)
    batched.initialize(viscosity=1 / (6 * np.pi), hydrodynamicRadius=1.0)
    batched.setPositions(POSITIONS)
    linear, angular = batched.Mdot(FORCES)
    assert np.allclose(linear, FORCES) and angular is None


def test_results_come_back_in_the_framework_of_the_input():
    import jax

    direct = NBody("open", "open", "open")
    direct.initialize(viscosity=1.0, hydrodynamicRadius=1.0)
    direct.setPositions(jax.numpy.asarray(POSITIONS))
    plain, foreign = direct.Mdot(FORCES)[0], direct.Mdot(jax.numpy.asarray(FORCES))[0]
    assert type(plain) is np.ndarray and isinstance(foreign, jax.Array) and np.allclose(plain, foreign)
    assert isinstance(direct.sqrtMdotW()[0], jax.Array)


def test_pse_has_hasimotos_mobility_at_any_height():
    periodic = PSE("periodic", "periodic", "periodic")
    periodic.setParameters(psi=1, Lx=32, Ly=32, Lz=32, shearStrain=0)
    periodic.initialize(viscosity=1 / (6 * np.pi), hydrodynamicRadius=1.0)
    periodic.setPositions([0, 0, -70])
    assert np.allclose(periodic.Mdot([1, 1, 1])[0], 1 - 2.837297 / 32 + 4.19 / 32**3, rtol=0, atol=1e-4)


def test_pse_refuses_a_shear_strain():
    with pytest.raises(RuntimeError, match="`shearStrain` is 1, but must be 0"):
        PSE("periodic", "periodic", "periodic").setParameters(psi=1, Lx=32, Ly=32, Lz=32, shearStrain=1)


def test_dpstokes_takes_the_split_with_the_tolerance_of_initialize():
    theirs = DPStokes("periodic", "periodic", "single_wall")
    theirs.setParameters(Lx=30, Ly=30, zmin=0, zmax=4, method="split")
    ours = stokeslab.Solver("wall", (30, 30), (0, 4), method="split", tolerance=1e-2)
    ours.set_positions(POSITIONS)
    assert np.array_equal(ready(theirs, tolerance=1e-2).Mdot(FORCES)[0], ours.apply(FORCES).linear)


def test_parameters_set_after_initialize_are_not_ignored():
    late, early = NBody("open", "open", "single_wall"), NBody("open", "open", "single_wall")
    late.setParameters(wallHeight=-50)
    ready(late).setParameters(wallHeight=0)
    early.setParameters(wallHeight=0)
    assert np.array_equal(late.Mdot(FORCES)[0], ready(early).Mdot(FORCES)[0])


def test_arguments_without_effect_warn():
    direct = NBody("open", "open", "open")
    with pytest.warns(stokeslab.StokesWarning, match="`delta`"):
        direct.setParameters(delta=1e-2)
    with pytest.warns(stokeslab.StokesWarning, match="`lanczos_callback`"):
        ready(direct, lanczos_callback=print)
    with pytest.warns(stokeslab.StokesWarning, match="`tolerance`"):
        ready(direct, tolerance=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda direct: direct.Mdot(torques=TORQUES), "includeAngular=True"),
        (lambda direct: direct.Mdot(FORCES[:2]), "2 forces for 3 particles"),
        (lambda direct: direct.sqrtMdotW(np.nan), "`prefactor`"),
        (lambda direct: direct.initialize(1.0, -1.0), "`hydrodynamicRadius`"),
        (lambda direct: direct.initialize(1.0, 1.0, "False"), "`includeAngular`"),
        (lambda direct: direct.initialize(1.0, 1.0, seed=1.5), "`seed`"),
    ],
)
def test_errors_name_libmobilitys_arguments(call, message):
    with pytest.raises(RuntimeError, match=message):
        call(ready(NBody("open", "open", "open")))


def test_a_copy_goes_on_with_the_same_noise():
    direct = ready(NBody("open", "open", "open"))
    direct.sqrtMdotW()
    pickled, copied = pickle.loads(pickle.dumps(direct)), copy.copy(direct)
    copied.setPositions(2 * POSITIONS)
    assert np.array_equal(pickled.sqrtMdotW()[0], direct.sqrtMdotW()[0])


def test_self_mobility_is_stokes_law():
    alone = SelfMobility(periodicityX="open", periodicityY="open", periodicityZ="open")
    alone.setParameters(parameter=5)
    linear, angular = ready(alone, includeAngular=True, seed=1).Mdot(FORCES, TORQUES)
    assert np.allclose(linear, FORCES / (6 * np.pi)) and np.allclose(angular, TORQUES / (8 * np.pi))
    alone.setPositions(np.zeros(30_000))
    assert np.var(alone.sqrtMdotW(2)[0]) == pytest.approx(4 / (6 * np.pi), rel=0.03) and not alone.divM()[0].any()
