//! Each stage of the main job: `cargo bench --bench stages`.

use std::hint::black_box;

use conecast::model::Kkt;
use conecast::solver::Settings;
use conecast::wireless::{Method, Options, PowerMin};
use conecast_workspace::networks::{set_parameters, square, stuffer};
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};

const ITERATIONS: usize = 100;

fn stages(criterion: &mut Criterion) {
    for (size, side) in [(20, 2000.0), (50, 6000.0)] {
        let scenario = square(size, side);
        let draws: Vec<_> = (0..16).map(|index| scenario.draw(1, index)).collect();
        let mut draws = draws.iter().cycle();
        let mut next = || draws.next().unwrap();
        let template = PowerMin::template(&scenario.network).unwrap();

        criterion.bench_function(&format!("compile/{size}"), |b| {
            b.iter(|| PowerMin::template(&scenario.network))
        });
        let mut stuffer = stuffer(&template, next());
        criterion.bench_function(&format!("stuff/{size}"), |b| {
            b.iter(|| {
                stuffer.parameters().set_complex("H", &next().channel).unwrap();
                black_box(stuffer.stuff().unwrap());
            });
        });

        for kkt in [Kkt::Structured, Kkt::Sparse] {
            let id = BenchmarkId::new(format!("{kkt:?}").to_lowercase(), size);
            let mut settings = Settings::default();
            (settings.max_iterations, settings.tolerance, settings.adaptive) = (1, 1e-300, false);
            let mut solver = template.as_template().solver_on(kkt, settings).unwrap();
            // A new channel and one iteration: nearly all of it is the factorisation.
            criterion.benchmark_group("factor").sample_size(10).bench_function(id.clone(), |b| {
                b.iter(|| {
                    set_parameters(solver.parameters(), next());
                    solver.solve_warm().unwrap().status()
                });
            });
            solver.settings_mut().max_iterations = ITERATIONS;
            set_parameters(solver.parameters(), next());
            let mut group = criterion.benchmark_group("iterate");
            group.sample_size(10).throughput(Throughput::Elements(ITERATIONS as u64));
            group.bench_function(id, |b| b.iter(|| solver.solve_warm().unwrap().status()));
        }

        for method in [Method::Auto, Method::Admm] {
            let mut options = Options::default();
            options.method = method;
            let mut solver = template.solver(options).unwrap();
            let name = format!("solve/{method:?}/{size}").to_lowercase();
            criterion.bench_function(&name, |b| b.iter(|| solver.solve(next()).unwrap().status));
        }
    }
}

criterion_group!(benches, stages);
criterion_main!(benches);
