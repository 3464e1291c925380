//! `conecast::wireless`, as released.

use conecast::wireless::*;

fn allocation_fields(this: &Allocation) {
    let _: &conecast::solver::Status = &this.status;
    let _: &f64 = &this.objective;
    let _: &f64 = &this.before_traffic;
    let _: &Vec<f64> = &this.eta;
    let _: &Vec<f64> = &this.rate;
    let _: &Vec<f64> = &this.ap_power;
    let _: &Vec<f64> = &this.certificate;
    let _: &Vec<f64> = &this.history;
}

fn allocation_traits()
where
    Allocation: Send + Sync + Clone + std::fmt::Debug,
{
}

fn answer_fields(this: &Answer) {
    let _: &conecast::solver::Status = &this.status;
    let _: &Route = &this.route;
    let _: &usize = &this.iterations;
    let _: &f64 = &this.objective;
    let _: &f64 = &this.bound;
    let _: &Vec<conecast::Complex64> = &this.beams;
    let _: &Vec<f64> = &this.sinr;
    let _: &Vec<f64> = &this.rau_power;
    let _: &Vec<f64> = &this.user_price;
    let _: &Vec<f64> = &this.rau_price;
}

fn answer_claim(this: &Answer) {
    let _: Claim<'_> = Answer::claim(this);
}

fn answer_cause(this: &Answer, instance: &Instance) {
    let _: Result<Cause, Error> = Answer::cause(this, instance);
}

fn answer_traits()
where
    Answer: Send + Sync + Clone + std::fmt::Debug,
{
}

fn cause_fields(this: &Cause) {
    let _: &Vec<(usize, f64)> = &this.users;
    let _: &Vec<(usize, f64)> = &this.raus;
}

fn cause_new(instance: &Instance, user_price: &[f64], rau_price: &[f64]) {
    let _: Result<Cause, Error> = Cause::new(instance, user_price, rau_price);
}

fn cause_traits()
where
    Cause: Send + Sync + Clone + std::fmt::Debug + Default + PartialEq,
{
}

fn cell_free_fields(this: &CellFree) {
    let _: &Vec<f64> = &this.beta;
    let _: &Vec<usize> = &this.antennas;
    let _: &Vec<f64> = &this.power;
    let _: &f64 = &this.noise;
    let _: &Vec<f64> = &this.min_rate;
    let _: &Vec<usize> = &this.pilot;
    let _: &usize = &this.pilot_length;
    let _: &f64 = &this.pilot_power;
    let _: &usize = &this.coherence;
    let _: &f64 = &this.bandwidth;
    let _: &Vec<f64> = &this.efficiency;
    let _: &Vec<f64> = &this.circuit_power;
    let _: &Vec<f64> = &this.backhaul_power;
    let _: &Vec<f64> = &this.traffic_power;
}

fn cell_free_new(aps: usize, users: usize, beta: Vec<f64>) {
    let _: CellFree = CellFree::new(aps, users, beta);
}

fn cell_free_share_pilots(this: &mut CellFree, length: usize) {
    let _: () = CellFree::share_pilots(this, length);
}

fn cell_free_shape(this: &CellFree) {
    let _: (usize, usize) = CellFree::shape(this);
}

fn cell_free_validate(this: &CellFree) {
    let _: Result<(), Error> = CellFree::validate(this);
}

fn cell_free_draw(aps: usize, users: usize, side: f64, seed: u64, index: u64) {
    let _: CellFree = CellFree::draw(aps, users, side, seed, index);
}

fn cell_free_traits()
where
    CellFree: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn cell_free_algorithm_variants(this: &CellFreeAlgorithm) {
    match this {
        CellFreeAlgorithm::Best => {}
        CellFreeAlgorithm::Apg => {}
        CellFreeAlgorithm::Sca => {}
        _ => {}
    }
}

fn cell_free_algorithm_traits()
where
    CellFreeAlgorithm: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq,
{
}

fn cell_free_solver_new(settings: conecast::solver::Settings) {
    let _: Result<CellFreeSolver, Error> = CellFreeSolver::new(settings);
}

fn cell_free_solver_for_each<T: Send>(
    settings: &conecast::solver::Settings,
    count: usize,
    work: impl Fn(&mut CellFreeSolver, usize) -> T + Sync,
    take: impl FnMut(T) -> std::ops::ControlFlow<()> + Send,
) {
    let _: Result<(), Error> = CellFreeSolver::for_each(settings, count, work, take);
}

fn cell_free_solver_solve(
    this: &mut CellFreeSolver,
    instance: &CellFree,
    algorithm: CellFreeAlgorithm,
) {
    let _: Result<Allocation, Error> = CellFreeSolver::solve(this, instance, algorithm);
}

fn cell_free_solver_traits()
where
    CellFreeSolver: Send,
{
}

fn claim_variants<'a>(this: &Claim<'a>) {
    match this {
        Claim::Optimal { beams, user_price, rau_price } => {
            let _: &&'a [conecast::Complex64] = beams;
            let _: &&'a [f64] = user_price;
            let _: &&'a [f64] = rau_price;
        }
        Claim::Feasible { beams } => {
            let _: &&'a [conecast::Complex64] = beams;
        }
        Claim::Infeasible { user_price, rau_price } => {
            let _: &&'a [f64] = user_price;
            let _: &&'a [f64] = rau_price;
        }
        Claim::Undecided => {}
        _ => {}
    }
}

fn claim_traits()
where
    Claim<'static>: Send + Sync + Clone + Copy + std::fmt::Debug,
{
}

fn cloud_ran_fields(this: &CloudRan) {
    let _: &Network = &this.network;
    let _: &f64 = &this.side;
    let _: &f64 = &this.sinr_db;
    let _: &f64 = &this.power;
}

fn cloud_ran_new(network: Network, side: f64) {
    let _: CloudRan = CloudRan::new(network, side);
}

fn cloud_ran_draw(this: &CloudRan, seed: u64, index: u64) {
    let _: Instance = CloudRan::draw(this, seed, index);
}

fn cloud_ran_traits()
where
    CloudRan: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn edge_algorithm_variants(this: &EdgeAlgorithm) {
    match this {
        EdgeAlgorithm::Best => {}
        EdgeAlgorithm::LogSum => {}
        EdgeAlgorithm::L12 => {}
        EdgeAlgorithm::Cb => {}
        _ => {}
    }
}

fn edge_algorithm_traits()
where
    EdgeAlgorithm: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq,
{
}

fn edge_inference_fields(this: &EdgeInference) {
    let _: &Network = &this.network;
    let _: &f64 = &this.side;
}

fn edge_inference_new(network: Network, side: f64) {
    let _: EdgeInference = EdgeInference::new(network, side);
}

fn edge_inference_draw(this: &EdgeInference, seed: u64, index: u64) {
    let _: Instance = EdgeInference::draw(this, seed, index);
}

fn edge_inference_traits()
where
    EdgeInference: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn error_variants(this: &Error) {
    match this {
        Error::Invalid { field, problem } => {
            let _: &&'static str = field;
            let _: &String = problem;
        }
        Error::Mismatch(field0) => {
            let _: &String = field0;
        }
        Error::Compiler(field0) => {
            let _: &conecast::model::Error = field0;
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
        + From<conecast::model::Error>
        + From<conecast::solver::Error>,
{
}

fn flaw_variants(this: &Flaw) {
    match this {
        Flaw::NoAnswer => {}
        Flaw::BelowTarget(field0, field1) => {
            let _: &usize = field0;
            let _: &f64 = field1;
        }
        Flaw::OverLimit(field0, field1) => {
            let _: &usize = field0;
            let _: &f64 = field1;
        }
        Flaw::NotOff => {}
        Flaw::BadPrices => {}
        Flaw::Gap(field0, field1) => {
            let _: &f64 = field0;
            let _: &f64 = field1;
        }
        Flaw::WithinBudget => {}
        _ => {}
    }
}

fn flaw_traits()
where
    Flaw: Send
        + Sync
        + Clone
        + Copy
        + std::fmt::Debug
        + PartialEq
        + std::error::Error
        + std::fmt::Display,
{
}

fn green_algorithm_variants(this: &GreenAlgorithm) {
    match this {
        GreenAlgorithm::Best => {}
        GreenAlgorithm::GroupSparse => {}
        GreenAlgorithm::Cb => {}
        _ => {}
    }
}

fn green_algorithm_traits()
where
    GreenAlgorithm: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq,
{
}

fn instance_fields(this: &Instance) {
    let _: &Network = &this.network;
    let _: &Vec<conecast::Complex64> = &this.channel;
    let _: &Vec<f64> = &this.power;
    let _: &Vec<f64> = &this.noise;
    let _: &Vec<f64> = &this.sinr;
    let _: &Vec<bool> = &this.user_mask;
    let _: &Vec<bool> = &this.rau_mask;
}

fn instance_new(network: Network, channel: Vec<conecast::Complex64>) {
    let _: Instance = Instance::new(network, channel);
}

fn instance_set_sinr_db(this: &mut Instance, decibels: f64) {
    let _: () = Instance::set_sinr_db(this, decibels);
}

fn instance_validate(this: &Instance) {
    let _: Result<(), Error> = Instance::validate(this);
}

fn instance_traits()
where
    Instance: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn layout_fields(this: &Layout) {
    let _: &Vec<[f64; 2]> = &this.raus;
    let _: &Vec<[f64; 2]> = &this.users;
}

fn layout_new(raus: Vec<[f64; 2]>, users: Vec<[f64; 2]>) {
    let _: Layout = Layout::new(raus, users);
}

fn layout_draw(network: &Network, side: f64, seed: u64, index: u64) {
    let _: Layout = Layout::draw(network, side, seed, index);
}

fn layout_traits()
where
    Layout: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn library_open(path: impl AsRef<std::path::Path>) {
    let _: Result<Library, Error> = Library::open(path);
}

fn library_file_name(network: &Network) {
    let _: String = Library::file_name(network);
}

fn library_template(this: &Library, network: &Network) {
    let _: Result<PowerMin, Error> = Library::template(this, network);
}

fn library_traits()
where
    Library: Send + Sync + Clone + std::fmt::Debug + Default,
{
}

fn max_min_algorithm_variants(this: &MaxMinAlgorithm) {
    match this {
        MaxMinAlgorithm::Best => {}
        MaxMinAlgorithm::Zf => {}
        MaxMinAlgorithm::Rzf => {}
        MaxMinAlgorithm::Mrt => {}
        _ => {}
    }
}

fn max_min_algorithm_traits()
where
    MaxMinAlgorithm: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq,
{
}

fn method_variants(this: &Method) {
    match this {
        Method::Auto => {}
        Method::Admm => {}
        _ => {}
    }
}

fn method_traits()
where
    Method: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq,
{
}

fn network_new(users: usize, antennas: Vec<usize>) {
    let _: Result<Network, Error> = Network::new(users, antennas);
}

fn network_uniform(users: usize, raus: usize, antennas: usize) {
    let _: Result<Network, Error> = Network::uniform(users, raus, antennas);
}

fn network_users(this: &Network) {
    let _: usize = Network::users(this);
}

fn network_raus(this: &Network) {
    let _: usize = Network::raus(this);
}

fn network_antennas(this: &Network) {
    let _: &[usize] = Network::antennas(this);
}

fn network_total_antennas(this: &Network) {
    let _: usize = Network::total_antennas(this);
}

fn network_traits()
where
    Network: Send
        + Sync
        + Clone
        + std::fmt::Debug
        + PartialEq
        + Eq
        + std::hash::Hash
        + std::fmt::Display,
{
}

fn options_fields(this: &Options) {
    let _: &Method = &this.method;
    let _: &conecast::model::Kkt = &this.kkt;
    let _: &conecast::solver::Settings = &this.settings;
}

fn options_traits()
where
    Options: Send + Sync + Clone + std::fmt::Debug + Default,
{
}

fn plan_fields(this: &Plan) {
    let _: &conecast::solver::Status = &this.status;
    let _: &f64 = &this.objective;
    let _: &f64 = &this.bound;
    let _: &Vec<conecast::Complex64> = &this.beams;
    let _: &Vec<f64> = &this.sinr;
    let _: &Vec<f64> = &this.rau_power;
    let _: &Vec<f64> = &this.user_price;
    let _: &Vec<f64> = &this.rau_price;
    let _: &Vec<bool> = &this.active;
    let _: &Vec<f64> = &this.history;
    let _: &usize = &this.subproblems;
    let _: &Option<Reflection> = &this.reflection;
}

fn plan_rates(this: &Plan) {
    let _: Vec<f64> = Plan::rates(this);
}

fn plan_traits()
where
    Plan: Send + Sync + Clone + std::fmt::Debug,
{
}

fn power_min_solve_batch(this: &PowerMin, options: &Options, instances: &[Instance]) {
    let _: Result<Vec<Result<Answer, Error>>, Error> =
        PowerMin::solve_batch(this, options, instances);
}

fn power_min_for_each<T: Send>(
    this: &PowerMin,
    options: &Options,
    count: usize,
    work: impl Fn(&mut PowerMinSolver, usize) -> T + Sync,
    take: impl FnMut(T) -> std::ops::ControlFlow<()> + Send,
) {
    let _: Result<(), Error> = PowerMin::for_each(this, options, count, work, take);
}

fn power_min_template(network: &Network) {
    let _: Result<PowerMin, Error> = PowerMin::template(network);
}

fn power_min_from_template(template: conecast::model::Template) {
    let _: Result<PowerMin, Error> = PowerMin::from_template(template);
}

fn power_min_as_template(this: &PowerMin) {
    let _: &conecast::model::Template = PowerMin::as_template(this);
}

fn power_min_network(this: &PowerMin) {
    let _: &Network = PowerMin::network(this);
}

fn power_min_solver(this: &PowerMin, options: Options) {
    let _: Result<PowerMinSolver, Error> = PowerMin::solver(this, options);
}

fn power_min_export(this: &PowerMin, instance: &Instance) {
    let _: Result<(conecast::solver::Program, f64), Error> = PowerMin::export(this, instance);
}

fn power_min_traits()
where
    PowerMin: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn power_min_solver_admit(this: &mut PowerMinSolver, instance: &Instance) {
    let _: Result<Plan, Error> = PowerMinSolver::admit(this, instance);
}

fn power_min_solver_max_min(
    this: &mut PowerMinSolver,
    instance: &Instance,
    algorithm: MaxMinAlgorithm,
) {
    let _: Result<Plan, Error> = PowerMinSolver::max_min(this, instance, algorithm);
}

fn power_min_solver_rate_point(this: &mut PowerMinSolver, instance: &Instance, profile: &[f64]) {
    let _: Result<Plan, Error> = PowerMinSolver::rate_point(this, instance, profile);
}

fn power_min_solver_ris(
    this: &mut PowerMinSolver,
    instance: &Instance,
    model: &PowerModel,
    surface: &Surface,
    algorithm: RisAlgorithm,
) {
    let _: Result<Plan, Error> = PowerMinSolver::ris(this, instance, model, surface, algorithm);
}

fn power_min_solver_green(
    this: &mut PowerMinSolver,
    instance: &Instance,
    model: &PowerModel,
    algorithm: GreenAlgorithm,
) {
    let _: Result<Plan, Error> = PowerMinSolver::green(this, instance, model, algorithm);
}

fn power_min_solver_edge(
    this: &mut PowerMinSolver,
    instance: &Instance,
    model: &PowerModel,
    algorithm: EdgeAlgorithm,
) {
    let _: Result<Plan, Error> = PowerMinSolver::edge(this, instance, model, algorithm);
}

fn power_min_solver_utility(
    this: &mut PowerMinSolver,
    instance: &Instance,
    utility: Utility,
    weights: &[f64],
) {
    let _: Result<Plan, Error> = PowerMinSolver::utility(this, instance, utility, weights);
}

fn power_min_solver_standard_form(this: &mut PowerMinSolver) {
    let _: Result<&conecast::solver::Solution, Error> = PowerMinSolver::standard_form(this);
}

fn power_min_solver_solve(this: &mut PowerMinSolver, instance: &Instance) {
    let _: Result<&Answer, Error> = PowerMinSolver::solve(this, instance);
}

fn power_min_solver_track(this: &mut PowerMinSolver, instance: &Instance) {
    let _: Result<&Answer, Error> = PowerMinSolver::track(this, instance);
}

fn power_min_solver_set_time_limit(this: &mut PowerMinSolver, limit: Option<std::time::Duration>) {
    let _: () = PowerMinSolver::set_time_limit(this, limit);
}

fn power_min_solver_traits()
where
    PowerMinSolver: Send,
{
}

fn power_model_fields(this: &PowerModel) {
    let _: &Vec<f64> = &this.fixed;
    let _: &Vec<f64> = &this.efficiency;
}

fn power_model_new(fixed: Vec<f64>, efficiency: Vec<f64>) {
    let _: PowerModel = PowerModel::new(fixed, efficiency);
}

fn power_model_amplifiers(this: &PowerModel, rau_power: &[f64]) {
    let _: f64 = PowerModel::amplifiers(this, rau_power);
}

fn power_model_traits()
where
    PowerModel: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn reflecting_surface_fields(this: &ReflectingSurface) {
    let _: &Network = &this.network;
    let _: &f64 = &this.side;
    let _: &usize = &this.elements;
}

fn reflecting_surface_new(network: Network, side: f64, elements: usize) {
    let _: ReflectingSurface = ReflectingSurface::new(network, side, elements);
}

fn reflecting_surface_draw(this: &ReflectingSurface, seed: u64, index: u64) {
    let _: (Instance, Surface) = ReflectingSurface::draw(this, seed, index);
}

fn reflecting_surface_traits()
where
    ReflectingSurface: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn reflection_fields(this: &Reflection) {
    let _: &Vec<conecast::Complex64> = &this.theta;
    let _: &Vec<conecast::Complex64> = &this.theta_ul;
    let _: &Vec<conecast::Complex64> = &this.receivers;
    let _: &Vec<f64> = &this.user_power;
}

fn reflection_traits()
where
    Reflection: Send + Sync + Clone + std::fmt::Debug,
{
}

fn ris_algorithm_variants(this: &RisAlgorithm) {
    match this {
        RisAlgorithm::Best => {}
        RisAlgorithm::Dc => {}
        RisAlgorithm::Sdr => {}
        RisAlgorithm::Random => {}
        RisAlgorithm::None => {}
        _ => {}
    }
}

fn ris_algorithm_traits()
where
    RisAlgorithm: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq,
{
}

fn route_variants(this: &Route) {
    match this {
        Route::Duality => {}
        Route::Admm => {}
        _ => {}
    }
}

fn route_traits()
where
    Route: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + Eq + std::fmt::Display,
{
}

fn surface_fields(this: &Surface) {
    let _: &Vec<conecast::Complex64> = &this.stations;
    let _: &Vec<conecast::Complex64> = &this.users;
    let _: &Vec<conecast::Complex64> = &this.direct_ul;
    let _: &Vec<conecast::Complex64> = &this.stations_ul;
    let _: &Vec<conecast::Complex64> = &this.users_ul;
    let _: &Vec<f64> = &this.power_ul;
    let _: &Vec<f64> = &this.noise_ul;
    let _: &Vec<f64> = &this.sinr_ul;
    let _: &u64 = &this.seed;
}

fn surface_traits()
where
    Surface: Send + Sync + Clone + std::fmt::Debug + Default + PartialEq,
{
}

fn utility_variants(this: &Utility) {
    match this {
        Utility::SumRate => {}
        Utility::ProportionalFair => {}
        Utility::HarmonicMean => {}
        _ => {}
    }
}

fn utility_traits()
where
    Utility: Send + Sync + Clone + Copy + std::fmt::Debug + Default + PartialEq + Eq,
{
}

fn call_rate_profiles(users: usize, steps: usize) {
    let _: Box<dyn Iterator<Item = Vec<f64>>> = Box::new(rate_profiles(users, steps));
}

fn call_verify(instance: &Instance, claim: Claim<'_>, tolerance: f64) {
    let _: Result<Option<Flaw>, Error> = verify(instance, claim, tolerance);
}
