//! A user's own model, through the calls that Python, C and MATLAB make.

use conecast::formats::{Array, Arrays, Values};
use conecast::model::{Model, Template, sum_squares};
use conecast_runner::calls;
use conecast_runner::options::Host;

/// Each variable is at least `tol`, and as small as it can be.
fn template(variables: &[&str]) -> Template {
    let mut model = Model::new();
    let least = model.parameter("tol", 1, 1);
    let mut objective = 1.0.into();
    for name in variables {
        let variable = model.variable(name, 1, 1);
        model.constrain(format!("least_{name}"), variable.at_least(&least));
        objective = sum_squares(&variable) + &objective;
    }
    model.minimise(objective);
    model.compile().unwrap()
}

fn keywords(least: &[f64]) -> Arrays {
    let mut keywords = Arrays::new();
    keywords.insert("tol", least.to_vec());
    keywords.insert("conecast_tol", 1e-8);
    keywords
}

fn solve(template: &Template, least: &[f64]) -> Arrays {
    let mut keywords = keywords(least);
    keywords.insert("standard_form", 1.0);
    keywords.insert("threads", 2.0);
    let reply = calls::run("solve", keywords, Some(template), &Host::default()).unwrap();
    assert!(reply.record.meanings.is_empty() && reply.warnings.is_empty());
    reply.record.arrays
}

fn is_proven(template: &Template, least: &[f64], result: Arrays) -> bool {
    let reply = calls::verify(keywords(least), result, Some(template)).unwrap();
    reply.record.sum("proven") == least.len() as f64
}

#[test]
fn a_models_names_never_collide_with_ours() {
    let names = ["reason", "active", "status", "objective", "command", "gap", "x", "standard_x"];
    let (template, least) = (template(&names), [3.0, 2.0]);
    let result = solve(&template, &least);

    let near = |name: &str, right: [f64; 2]| {
        let found = result.reals(name).unwrap();
        assert!(
            found.iter().zip(right).all(|(a, b)| (a / b - 1.0).abs() < 1e-7),
            "{name}: {found:?}"
        );
    };
    names.into_iter().for_each(|name| near(name, least));
    near("conecast_objective", [73.0, 33.0]);
    assert_eq!(
        result.get("conecast_status").unwrap().values(),
        &Values::Text(vec!["solved".into(); 2])
    );
    assert!(is_proven(&template, &least, result));
}

#[test]
fn each_claim_of_a_models_result_is_checked() {
    let template = template(&["u"]);
    let result = solve(&template, &[3.0]);
    assert!(is_proven(&template, &[3.0], result.clone()));
    assert!(!is_proven(&template, &[3.1], result.clone()));

    for name in ["objective", "u", "dual_least_u", "x", "y", "s"] {
        let (mut forged, array) = (result.clone(), result.get(name).unwrap());
        let values = array.reals().unwrap().iter().map(|value| value + 0.1).collect();
        forged.insert(name, Array::new(array.shape().into(), Values::Real(values)).unwrap());
        assert!(!is_proven(&template, &[3.0], forged), "{name}");
    }
}
