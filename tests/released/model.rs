//! `conecast::model`, as released.

use conecast::model::*;

fn answer_status<'a>(this: &Answer<'a>) {
    let _: conecast::solver::Status = Answer::status(this);
}

fn answer_objective<'a>(this: &Answer<'a>) {
    let _: f64 = Answer::objective(this);
}

fn answer_standard_form<'a>(this: &Answer<'a>) {
    let _: &'a conecast::solver::Solution = Answer::standard_form(this);
}

fn answer_value<'a>(this: &Answer<'a>, name: &str) {
    let _: Result<Vec<f64>, Error> = Answer::value(this, name);
}

fn answer_complex_value<'a>(this: &Answer<'a>, name: &str) {
    let _: Result<Vec<conecast::Complex64>, Error> = Answer::complex_value(this, name);
}

fn answer_dual<'a>(this: &Answer<'a>, name: &str) {
    let _: Result<Vec<f64>, Error> = Answer::dual(this, name);
}

fn answer_complex_dual<'a>(this: &Answer<'a>, name: &str) {
    let _: Result<Vec<conecast::Complex64>, Error> = Answer::complex_dual(this, name);
}

fn answer_traits()
where
    Answer<'static>: Send + Sync,
{
}

fn constraint_traits()
where
    Constraint: Send + Sync + Clone + std::fmt::Debug,
{
}

fn dimensions_fields(this: &Dimensions) {
    let _: &usize = &this.rows;
    let _: &usize = &this.columns;
    let _: &usize = &this.nonzeros;
    let _: &Vec<conecast::solver::Cone> = &this.cones;
    let _: &Vec<[usize; 3]> = &this.blocks;
}

fn dimensions_traits()
where
    Dimensions: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn error_variants(this: &Error) {
    match this {
        Error::Model { expression, problem } => {
            let _: &String = expression;
            let _: &String = problem;
        }
        Error::Data { name, problem } => {
            let _: &String = name;
            let _: &String = problem;
        }
        Error::Template(field0) => {
            let _: &String = field0;
        }
        Error::File { path, problem } => {
            let _: &std::path::PathBuf = path;
            let _: &String = problem;
        }
        Error::TooLarge(field0) => {
            let _: &usize = field0;
        }
        Error::Solver(field0) => {
            let _: &conecast::solver::Error = field0;
        }
        _ => {}
    }
}

fn error_traits()
where
    Error: Send
        + Sync
        + std::fmt::Debug
        + std::error::Error
        + std::fmt::Display
        + From<conecast::solver::Error>,
{
}

fn expr_elementwise(this: &Expr, other: impl Into<Expr>) {
    let _: Expr = Expr::elementwise(this, other);
}

fn expr_sum(this: &Expr) {
    let _: Expr = Expr::sum(this);
}

fn expr_trace(this: &Expr) {
    let _: Expr = Expr::trace(this);
}

fn expr_conj(this: &Expr) {
    let _: Expr = Expr::conj(this);
}

fn expr_adjoint(this: &Expr) {
    let _: Expr = Expr::adjoint(this);
}

fn expr_real(this: &Expr) {
    let _: Expr = Expr::real(this);
}

fn expr_imag(this: &Expr) {
    let _: Expr = Expr::imag(this);
}

fn expr_real_view(this: &Expr) {
    let _: Expr = Expr::real_view(this);
}

fn expr_slice(
    this: &Expr,
    rows: impl std::ops::RangeBounds<usize>,
    cols: impl std::ops::RangeBounds<usize>,
) {
    let _: Expr = Expr::slice(this, rows, cols);
}

fn expr_row(this: &Expr, row: usize) {
    let _: Expr = Expr::row(this, row);
}

fn expr_col(this: &Expr, col: usize) {
    let _: Expr = Expr::col(this, col);
}

fn expr_entry(this: &Expr, row: usize, col: usize) {
    let _: Expr = Expr::entry(this, row, col);
}

fn expr_at(this: &Expr, index: usize) {
    let _: Expr = Expr::at(this, index);
}

fn expr_transpose(this: &Expr) {
    let _: Expr = Expr::transpose(this);
}

fn expr_reshape(this: &Expr, rows: usize, cols: usize) {
    let _: Expr = Expr::reshape(this, rows, cols);
}

fn expr_diagonal(this: &Expr) {
    let _: Expr = Expr::diagonal(this);
}

fn expr_vstack(parts: impl IntoIterator<Item = Expr>) {
    let _: Expr = Expr::vstack(parts);
}

fn expr_hstack(parts: impl IntoIterator<Item = Expr>) {
    let _: Expr = Expr::hstack(parts);
}

fn expr_constant(rows: usize, cols: usize, values: &[f64]) {
    let _: Expr = Expr::constant(rows, cols, values);
}

fn expr_complex_constant(rows: usize, cols: usize, values: &[conecast::Complex64]) {
    let _: Expr = Expr::complex_constant(rows, cols, values);
}

fn expr_shape(this: &Expr) {
    let _: (usize, usize) = Expr::shape(this);
}

fn expr_at_most(this: &Expr, bound: impl Into<Expr>) {
    let _: Constraint = Expr::at_most(this, bound);
}

fn expr_at_least(this: &Expr, bound: impl Into<Expr>) {
    let _: Constraint = Expr::at_least(this, bound);
}

fn expr_semidefinite(this: &Expr) {
    let _: Constraint = Expr::semidefinite(this);
}

fn expr_equals(this: &Expr, other: impl Into<Expr>) {
    let _: Constraint = Expr::equals(this, other);
}

fn expr_traits()
where
    Expr: Send
        + Sync
        + std::ops::Add<Expr>
        + std::ops::Sub<Expr>
        + std::ops::Mul<Expr>
        + std::ops::Neg
        + std::ops::Div<f64>
        + std::fmt::Display
        + std::fmt::Debug
        + Clone
        + From<f64>
        + From<conecast::Complex64>
        + From<&'static Expr>,
    f64: std::ops::Add<Expr>,
    &'static Expr: std::ops::Add<Expr>,
    f64: std::ops::Add<&'static Expr>,
    f64: std::ops::Sub<Expr>,
    &'static Expr: std::ops::Sub<Expr>,
    f64: std::ops::Sub<&'static Expr>,
    f64: std::ops::Mul<Expr>,
    &'static Expr: std::ops::Mul<Expr>,
    f64: std::ops::Mul<&'static Expr>,
    &'static Expr: std::ops::Neg,
    &'static Expr: std::ops::Div<f64>,
{
}

fn kkt_variants(this: &Kkt) {
    match this {
        Kkt::Auto => {}
        Kkt::Structured => {}
        Kkt::Sparse => {}
        _ => {}
    }
}

fn kkt_traits()
where
    Kkt: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq,
{
}

fn model_new() {
    let _: Model = Model::new();
}

fn model_set_label(this: &mut Model, label: &str) {
    let _: () = Model::set_label(this, label);
}

fn model_variable(this: &mut Model, name: &str, rows: usize, cols: usize) {
    let _: Expr = Model::variable(this, name, rows, cols);
}

fn model_complex_variable(this: &mut Model, name: &str, rows: usize, cols: usize) {
    let _: Expr = Model::complex_variable(this, name, rows, cols);
}

fn model_symmetric_variable(this: &mut Model, name: &str, order: usize) {
    let _: Expr = Model::symmetric_variable(this, name, order);
}

fn model_hermitian_variable(this: &mut Model, name: &str, order: usize) {
    let _: Expr = Model::hermitian_variable(this, name, order);
}

fn model_parameter(this: &mut Model, name: &str, rows: usize, cols: usize) {
    let _: Expr = Model::parameter(this, name, rows, cols);
}

fn model_complex_parameter(this: &mut Model, name: &str, rows: usize, cols: usize) {
    let _: Expr = Model::complex_parameter(this, name, rows, cols);
}

fn model_nonnegative_parameter(this: &mut Model, name: &str, rows: usize, cols: usize) {
    let _: Expr = Model::nonnegative_parameter(this, name, rows, cols);
}

fn model_parameter_above(this: &mut Model, name: &str, rows: usize, cols: usize, bound: f64) {
    let _: Expr = Model::parameter_above(this, name, rows, cols, bound);
}

fn model_minimise(this: &mut Model, objective: impl Into<Expr>) {
    let _: () = Model::minimise(this, objective);
}

fn model_maximise(this: &mut Model, objective: impl Into<Expr>) {
    let _: () = Model::maximise(this, objective);
}

fn model_constrain(this: &mut Model, name: impl Into<String>, constraint: Constraint) {
    let _: () = Model::constrain(this, name, constraint);
}

fn model_compile(this: &Model) {
    let _: Result<Template, Error> = Model::compile(this);
}

fn model_traits()
where
    Model: Send + Sync + Clone + Default,
{
}

fn model_solver_parameters(this: &mut ModelSolver) {
    let _: &mut Parameters = ModelSolver::parameters(this);
}

fn model_solver_settings_mut(this: &mut ModelSolver) {
    let _: &mut conecast::solver::Settings = ModelSolver::settings_mut(this);
}

fn model_solver_kkt(this: &ModelSolver) {
    let _: Kkt = ModelSolver::kkt(this);
}

fn model_solver_solve(this: &mut ModelSolver) {
    let _: Result<Answer<'_>, Error> = ModelSolver::solve(this);
}

fn model_solver_solve_warm(this: &mut ModelSolver) {
    let _: Result<Answer<'_>, Error> = ModelSolver::solve_warm(this);
}

fn model_solver_traits()
where
    ModelSolver: Send,
{
}

fn parameters_set(this: &mut Parameters, name: &str, values: &[f64]) {
    let _: Result<(), Error> = Parameters::set(this, name, values);
}

fn parameters_set_complex(this: &mut Parameters, name: &str, values: &[conecast::Complex64]) {
    let _: Result<(), Error> = Parameters::set_complex(this, name, values);
}

fn parameters_traits()
where
    Parameters: Send + Sync,
{
}

fn stuffer_parameters(this: &mut Stuffer) {
    let _: &mut Parameters = Stuffer::parameters(this);
}

fn stuffer_stuff(this: &mut Stuffer) {
    let _: Result<&conecast::solver::Program, Error> = Stuffer::stuff(this);
}

fn stuffer_finish(this: Stuffer) {
    let _: Result<(conecast::solver::Program, (f64, f64)), Error> = Stuffer::finish(this);
}

fn stuffer_traits()
where
    Stuffer: Send + Sync,
{
}

fn symbol_fields(this: &Symbol) {
    let _: &String = &this.name;
    let _: &usize = &this.rows;
    let _: &usize = &this.cols;
    let _: &bool = &this.complex;
}

fn symbol_traits()
where
    Symbol: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn template_has_magic(bytes: &[u8]) {
    let _: bool = Template::has_magic(bytes);
}

fn template_to_bytes(this: &Template) {
    let _: Vec<u8> = Template::to_bytes(this);
}

fn template_from_bytes(bytes: &[u8]) {
    let _: Result<Template, Error> = Template::from_bytes(bytes);
}

fn template_save(this: &Template, path: impl AsRef<std::path::Path>) {
    let _: Result<(), Error> = Template::save(this, path);
}

fn template_load(path: impl AsRef<std::path::Path>) {
    let _: Result<Template, Error> = Template::load(path);
}

fn template_label(this: &Template) {
    let _: &str = Template::label(this);
}

fn template_parameters(this: &Template) {
    let _: &[Symbol] = Template::parameters(this);
}

fn template_variables(this: &Template) {
    let _: &[Symbol] = Template::variables(this);
}

fn template_constraints(this: &Template) {
    let _: &[Symbol] = Template::constraints(this);
}

fn template_smith_form(this: &Template) {
    let _: Dimensions = Template::smith_form(this);
}

fn template_presolved_form(this: &Template) {
    let _: Dimensions = Template::presolved_form(this);
}

fn template_solver(this: &Template, settings: conecast::solver::Settings) {
    let _: Result<ModelSolver, Error> = Template::solver(this, settings);
}

fn template_solver_on(this: &Template, kkt: Kkt, settings: conecast::solver::Settings) {
    let _: Result<ModelSolver, Error> = Template::solver_on(this, kkt, settings);
}

fn template_stuffer(this: &Template) {
    let _: Result<Stuffer, Error> = Template::stuffer(this);
}

fn template_traits()
where
    Template: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn call_abs(x: impl Into<Expr>) {
    let _: Expr = abs(x);
}

fn call_exp(x: impl Into<Expr>) {
    let _: Expr = exp(x);
}

fn call_geo_mean(x: impl Into<Expr>) {
    let _: Expr = geo_mean(x);
}

fn call_log(x: impl Into<Expr>) {
    let _: Expr = log(x);
}

fn call_max(x: impl Into<Expr>) {
    let _: Expr = max(x);
}

fn call_maximum(a: impl Into<Expr>, b: impl Into<Expr>) {
    let _: Expr = maximum(a, b);
}

fn call_min(x: impl Into<Expr>) {
    let _: Expr = min(x);
}

fn call_norm(x: impl Into<Expr>) {
    let _: Expr = norm(x);
}

fn call_norm1(x: impl Into<Expr>) {
    let _: Expr = norm1(x);
}

fn call_norm_inf(x: impl Into<Expr>) {
    let _: Expr = norm_inf(x);
}

fn call_quad_over_lin(x: impl Into<Expr>, y: impl Into<Expr>) {
    let _: Expr = quad_over_lin(x, y);
}

fn call_row_norms(x: impl Into<Expr>) {
    let _: Expr = row_norms(x);
}

fn call_sqrt(x: impl Into<Expr>) {
    let _: Expr = sqrt(x);
}

fn call_sum_squares(x: impl Into<Expr>) {
    let _: Expr = sum_squares(x);
}
