//! One-off commands, and the solvers that are kept between calls.

use std::ffi::c_char;

use anyhow::{Context, ensure};
use conecast::Complex64;
use conecast_cli::embed::{self, General, Radio, Report, status_code};

use crate::arrays::ConecastArrays;
use crate::boundary::{ConecastCode, exclusive, free, guard, make, shared, slice, text};
use crate::template::ConecastTemplate;

/// A beamforming solver for one network size.
pub struct ConecastSolver {
    radio: Radio,
    column_major: bool,
    report: Option<Report>,
}

/// A cone program, with its ordering and symbolic factorisation.
pub struct ConecastProgram(General);

/// How a solve ended.
#[repr(C)]
pub enum ConecastStatus {
    /// With a proof that it is optimal.
    Solved = 0,
    /// With a proof that there is no solution.
    Infeasible = 1,

    /// A limit came first.
    Undecided = 3,
}

/// Runs "solve", "max-min", "rate-region", "utility", "green", "edge", "ris", "cell-free" or
/// "admit", on one instance or a batch. `compiled` may be null. The caller frees the result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn conecast_run(
    command: *const c_char,
    data: *const ConecastArrays,
    compiled: *const ConecastTemplate,
    out: *mut *mut ConecastArrays,
) -> ConecastCode {
    unsafe {
        make(out, || {
            let (command, data) = (text(command, "command")?, shared(data, "data")?);
            let template = compiled.as_ref().map(|compiled| &compiled.0);
            Ok(data.reply(embed::run(command, data.arrays.clone(), template, &data.host)?))
        })
    }
}

/// Makes a solver. `values` has `power`, `noise`, `sinr_db` or `sinr`, and any masks and options.
/// Its order, by rows or by columns, is also that of the solver's channels and results.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn conecast_solver_new(
    compiled: *const ConecastTemplate,
    values: *const ConecastArrays,
    out: *mut *mut ConecastSolver,
) -> ConecastCode {
    unsafe {
        make(out, || {
            let (template, values) = (&shared(compiled, "compiled")?.0, shared(values, "values")?);
            let radio = Radio::new(template, values.arrays.clone(), &values.host)?;
            Ok(ConecastSolver { radio, column_major: values.is_column_major(), report: None })
        })
    }
}

/// Replaces any of the limits, noise, targets and masks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn conecast_solver_update(
    solver: *mut ConecastSolver,
    values: *const ConecastArrays,
) -> ConecastCode {
    guard(|| unsafe {
        exclusive(solver, "solver")?.radio.update(&shared(values, "values")?.arrays)
    })
}

/// Solves for a complex channel `H` of `antennas` × `users`, from the last answer if `track`.
/// Each of `status`, `power` and `beams` may be null; `beams` gets `V`, of the channel's size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn conecast_solver_solve(
    solver: *mut ConecastSolver,
    channel: *const f64,
    antennas: usize,
    users: usize,
    track: bool,
    status: *mut ConecastStatus,
    power: *mut f64,
    beams: *mut f64,
) -> ConecastCode {
    guard(|| {
        let ConecastSolver { radio, column_major, report } =
            unsafe { exclusive(solver, "solver") }?;
        *report = None;
        let place = radio.channel(&[antennas, users])?;
        // A Complex64 is two doubles.
        let channel = unsafe { slice(channel.cast::<Complex64>(), place.len(), "channel") }?;
        let by_columns = |at: usize| at % users * antennas + at / users;
        match column_major {
            true => place.iter_mut().enumerate().for_each(|(at, h)| *h = channel[by_columns(at)]),
            false => place.copy_from_slice(channel),
        }
        let answer = report.insert(radio.solve(track)?).answer().context("there is no answer")?;
        if !status.is_null() {
            let known = [ConecastStatus::Solved, ConecastStatus::Infeasible]
                .into_iter()
                .nth(status_code(answer.status));
            unsafe { status.write(known.unwrap_or(ConecastStatus::Undecided)) };
        }
        if !power.is_null() {
            unsafe { power.write(answer.objective) };
        }
        match (beams.cast::<Complex64>(), column_major) {
            (beams, _) if beams.is_null() => {}
            (beams, true) => answer
                .beams
                .iter()
                .enumerate()
                .for_each(|(at, v)| unsafe { beams.add(by_columns(at)).write(*v) }),
            (beams, false) => unsafe {
                beams.copy_from_nonoverlapping(answer.beams.as_ptr(), answer.beams.len())
            },
        }
        Ok(())
    })
}

/// Every array of the last solve, with its proof. The caller frees them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn conecast_solver_result(
    solver: *const ConecastSolver,
    out: *mut *mut ConecastArrays,
) -> ConecastCode {
    unsafe {
        make(out, || {
            let solver = shared(solver, "solver")?;
            let report = solver.report.as_ref().context("solver: has no result; solve first")?;
            Ok(ConecastArrays::new(report.record()?, solver.column_major))
        })
    }
}

/// Frees it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn conecast_solver_free(solver: *mut ConecastSolver) {
    unsafe { free(solver) }
}

/// Takes the arrays of the standard form (`A_data`, `A_indices`, `A_indptr`, `b`, `c`, `cone_q` and
/// so on), and options. Indices are doubles too, and count from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn conecast_program_new(
    data: *const ConecastArrays,
    out: *mut *mut ConecastProgram,
) -> ConecastCode {
    unsafe {
        make(out, || {
            let data = shared(data, "data")?;
            General::new(data.arrays.clone(), &data.host).map(ConecastProgram)
        })
    }
}

/// Replaces `A_data`, `P_data`, `b` or `c` in place.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn conecast_program_update(
    program: *mut ConecastProgram,
    name: *const c_char,
    values: *const f64,
    len: usize,
) -> ConecastCode {
    guard(|| {
        let (program, name) = unsafe { (exclusive(program, "program")?, text(name, "name")?) };
        ensure!(len <= 1 << 28, "{name}: cannot have {len} entries");
        let mut arrays = conecast::formats::Arrays::new();
        arrays.insert(name, unsafe { slice(values, len, "values") }?.to_vec());
        program.0.update(&arrays)
    })
}

/// Solves, from the last solution if `warm`. The result has `status`, `objective`, `x`, `y` and
/// `s`, and the caller frees it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn conecast_program_solve(
    program: *mut ConecastProgram,
    warm: bool,
    out: *mut *mut ConecastArrays,
) -> ConecastCode {
    unsafe {
        make(out, || Ok(ConecastArrays::new(exclusive(program, "program")?.0.solve(warm)?, false)))
    }
}

/// Frees it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn conecast_program_free(program: *mut ConecastProgram) {
    unsafe { free(program) }
}
