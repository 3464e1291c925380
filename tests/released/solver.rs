//! `conecast::solver`, as released.

use conecast::solver::*;

fn cone_variants(this: &Cone) {
    match this {
        Cone::Zero(field0) => {
            let _: &usize = field0;
        }
        Cone::Nonnegative(field0) => {
            let _: &usize = field0;
        }
        Cone::SecondOrder(field0) => {
            let _: &usize = field0;
        }
        Cone::Semidefinite(field0) => {
            let _: &usize = field0;
        }
        Cone::ComplexSemidefinite(field0) => {
            let _: &usize = field0;
        }
        Cone::Exponential => {}
        Cone::DualExponential => {}
        Cone::Power(field0) => {
            let _: &f64 = field0;
        }
        Cone::DualPower(field0) => {
            let _: &f64 = field0;
        }
        Cone::RotatedSecondOrder(field0) => {
            let _: &usize = field0;
        }
        Cone::Box { lower, upper } => {
            let _: &Vec<f64> = lower;
            let _: &Vec<f64> = upper;
        }
        Cone::DualBox { lower, upper } => {
            let _: &Vec<f64> = lower;
            let _: &Vec<f64> = upper;
        }
        Cone::Free(field0) => {
            let _: &usize = field0;
        }
        _ => {}
    }
}

fn cone_rows(this: &Cone) {
    let _: usize = Cone::rows(this);
}

fn cone_kind(this: &Cone) {
    let _: &'static str = Cone::kind(this);
}

fn cone_dual(this: &Cone) {
    let _: Cone = Cone::dual(this);
}

fn cone_project(this: &Cone, point: &mut [f64]) {
    let _: Result<(), Error> = Cone::project(this, point);
}

fn cone_traits()
where
    Cone: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn error_variants(this: &Error) {
    match this {
        Error::Invalid { field, problem } => {
            let _: &&'static str = field;
            let _: &String = problem;
        }
        Error::Factorisation => {}
        Error::TooLarge => {}
        _ => {}
    }
}

fn error_traits()
where
    Error:
        Send + Sync + Clone + std::fmt::Debug + PartialEq + std::error::Error + std::fmt::Display,
{
}

fn limit_variants(this: &Limit) {
    match this {
        Limit::Iterations => {}
        Limit::Time => {}
        Limit::Cancelled => {}
        Limit::Precision => {}
        Limit::Search => {}
        _ => {}
    }
}

fn limit_traits()
where
    Limit: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + Eq + std::fmt::Display,
{
}

fn program_fields(this: &Program) {
    let _: &Option<conecast::sprs::CsMat<f64>> = &this.p;
    let _: &conecast::sprs::CsMat<f64> = &this.a;
    let _: &Vec<f64> = &this.b;
    let _: &Vec<f64> = &this.c;
    let _: &Vec<Cone> = &this.cones;
}

fn program_audit(this: &Program, status: Status, x: &[f64], y: &[f64], s: &[f64]) {
    let _: Result<f64, Error> = Program::audit(this, status, x, y, s);
}

fn program_new(a: conecast::sprs::CsMat<f64>, b: Vec<f64>, c: Vec<f64>, cones: Vec<Cone>) {
    let _: Program = Program::new(a, b, c, cones);
}

fn program_with_quadratic(this: Program, p: conecast::sprs::CsMat<f64>) {
    let _: Program = Program::with_quadratic(this, p);
}

fn program_validate(this: &Program) {
    let _: Result<(), Error> = Program::validate(this);
}

fn program_traits()
where
    Program: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn settings_fields(this: &Settings) {
    let _: &f64 = &this.tolerance;
    let _: &usize = &this.max_iterations;
    let _: &Option<std::time::Duration> = &this.time_limit;
    let _: &Option<std::sync::Arc<std::sync::atomic::AtomicBool>> = &this.cancel;
    let _: &f64 = &this.relaxation;
    let _: &usize = &this.acceleration_memory;
    let _: &bool = &this.adaptive;
    let _: &usize = &this.threads;
}

fn settings_validate(this: &Settings) {
    let _: Result<(), Error> = Settings::validate(this);
}

fn settings_traits()
where
    Settings: Send + Sync + Clone + std::fmt::Debug + Default,
{
}

fn solution_fields(this: &Solution) {
    let _: &Status = &this.status;
    let _: &Vec<f64> = &this.x;
    let _: &Vec<f64> = &this.y;
    let _: &Vec<f64> = &this.s;
    let _: &f64 = &this.objective;
    let _: &f64 = &this.primal_residual;
    let _: &f64 = &this.dual_residual;
    let _: &f64 = &this.gap;
    let _: &usize = &this.iterations;
    let _: &usize = &this.factorisations;
}

fn solution_traits()
where
    Solution: Send + Sync + Clone + std::fmt::Debug,
{
}

fn solver_new(program: Program, settings: Settings) {
    let _: Result<Solver, Error> = Solver::new(program, settings);
}

fn solver_settings_mut(this: &mut Solver) {
    let _: &mut Settings = Solver::settings_mut(this);
}

fn solver_update_p(this: &mut Solver, values: &[f64]) {
    let _: Result<(), Error> = Solver::update_p(this, values);
}

fn solver_update_a(this: &mut Solver, values: &[f64]) {
    let _: Result<(), Error> = Solver::update_a(this, values);
}

fn solver_update_b(this: &mut Solver, values: &[f64]) {
    let _: Result<(), Error> = Solver::update_b(this, values);
}

fn solver_update_c(this: &mut Solver, values: &[f64]) {
    let _: Result<(), Error> = Solver::update_c(this, values);
}

fn solver_solution(this: &Solver) {
    let _: &Solution = Solver::solution(this);
}

fn solver_solve(this: &mut Solver) {
    let _: Result<&Solution, Error> = Solver::solve(this);
}

fn solver_solve_from(this: &mut Solver, start: Start<'_>) {
    let _: Result<&Solution, Error> = Solver::solve_from(this, start);
}

fn solver_traits()
where
    Solver: Send,
{
}

fn start_variants<'a>(this: &Start<'a>) {
    match this {
        Start::Cold => {}
        Start::Last => {}
        Start::Point { x, y, s } => {
            let _: &&'a [f64] = x;
            let _: &&'a [f64] = y;
            let _: &&'a [f64] = s;
        }
        _ => {}
    }
}

fn start_traits()
where
    Start<'static>: Send + Sync + Clone + Copy + std::fmt::Debug,
{
}

fn status_variants(this: &Status) {
    match this {
        Status::Solved => {}
        Status::Infeasible => {}
        Status::Unbounded => {}
        Status::Undecided(field0) => {
            let _: &Limit = field0;
        }
        _ => {}
    }
}

fn status_traits()
where
    Status: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + Eq,
{
}
