//! `cofail predict` on a gang.

use crate::support::{Lab, number};

#[test]
fn predict_says_whether_it_is_exact() {
    let lab = Lab::new();
    let daly = lab.json("predict daly");
    assert!((number(&daly, "/theory/makespan") / 2_196_963.0 - 1.0).abs() < 1e-6, "{daly}");
    assert!(daly["theory"]["exact"] == true && daly["theory"].get("assumes").is_none(), "{daly}");
    assert_eq!(number(&daly, "/theory/reliability"), 1.0);

    let training = lab.json("predict training-20");
    assert!(training["theory"]["exact"] == false && training["theory"]["reliability"].is_null(), "{training}");
    let text = lab.cofail("predict training-20").expect(0).stdout;
    assert!(text.contains("This is an approximation") && text.contains("without the deadline"), "{text}");

    assert_eq!(lab.json("predict pair")["theory"]["exact"], true);
}

#[test]
fn predict_refuses_with_the_reason_and_points_to_the_simulator() {
    Lab::new()
        .cofail("predict daly --set hazards.0.repair=none")
        .expect(2)
        .saying("no `repair`; use `cofail simulate`");
}
