//! Jobs that end badly, or at an awkward instant.

use cofail_gang::simulator::Ending;
use cofail_model::draws::Draws;

use crate::{built_in, simulate, simulator};

const CRASH_AT_90_MINUTES: &str = "nodes=[{names='a', failure={law='fixed', mean='90m'}}, {names='n[1-3]'}]";

#[test]
fn cut_trials_give_no_mean() {
    let estimate = simulate(&built_in("daly", &["horizon=610h"]), 200);
    let means = estimate.means;
    assert!(means.cut > 20 && estimate.successes > 20 && means.cut + estimate.successes == 200);
    assert_eq!([means.makespan, means.goodput, means.interruptions, means.served], [None; 4]);
    assert!(estimate.ci95[0] < 0.9 && estimate.ci95[1] == 1.0, "the cut trials might all have succeeded");
    assert!(means.time.is_none() && means.makespan_quantiles.is_none());
}

#[test]
fn a_cut_after_the_deadline_takes_only_the_goodput() {
    let means = simulate(&built_in("daly", &["deadline=610h", "horizon=610h"]), 200).means;
    assert!(means.cut > 20 && means.goodput.is_none() && means.makespan.is_some() && means.interruptions.is_some());
}

#[test]
fn hopeless_work_is_given_up_early() {
    let estimate = simulate(&built_in("daly", &["gang.central=none", "hazards.0.every.mean=10m"]), 1_000_000);
    assert!(estimate.trials < 1000 && estimate.means.cut == estimate.trials, "{estimate:?}");
}

#[test]
fn wide_strikes_count_by_their_nodes_towards_giving_up() {
    let fleet = ["nodes=[{names='n[001-500]'}]", "gang={work='1d'}", "horizon=2d"];
    let hazard = "hazards=[{name='power', per='all', every={law='fixed', mean='1h'}, repair={law='fixed', mean=0}}]";
    let scenario = built_in("daly", &[&fleet[..], &[hazard]].concat());
    let outcome = simulator(&scenario).trial(Draws::new(1, 0));
    assert_eq!((outcome.ending, outcome.strikes, outcome.cost), (Ending::Cut, 48, 4800));
    assert!(simulator(&scenario).quick_trials() < 500);
}

#[test]
fn so_do_wide_strikes_that_miss() {
    let fleet = ["nodes=[{names='n[0000-1000]'}]", "gang={size=1, work='1d'}"];
    let hazard = "hazards=[{name='a', nodes='n[0001-1000]', per='all', idle=0, every={law='fixed', mean='1h'}}]";
    let scenario = built_in("daly", &[&fleet[..], &[hazard]].concat());
    let outcome = simulator(&scenario).trial(Draws::new(1, 0));
    assert_eq!((outcome.interruptions, outcome.strikes, outcome.cost), (0, 24, 1200));
}

#[test]
fn a_gang_that_has_lost_too_many_nodes_for_good_ends_at_once() {
    let scenario = built_in("daly", &["hazards=none", CRASH_AT_90_MINUTES]);
    let outcome = simulator(&scenario).trial(Draws::new(1, 0));
    assert_eq!((outcome.ending, outcome.length, outcome.served), (Ending::Stranded, 5400.0, 1.0 / 500.0));

    let means = simulate(&scenario, 10).means;
    assert_eq!((means.stranded, means.cut, means.goodput, means.interruptions), (10, 0, None, Some(1.0)));
}

#[test]
fn a_strike_comes_before_a_checkpoint_that_ends_at_the_same_instant() {
    let lost = |every: &str| {
        let checkpoint = format!("gang.central={{every='{every}', cost='5m'}}");
        let scenario = built_in("daly", &["hazards=none", CRASH_AT_90_MINUTES, "gang.size=3", &checkpoint]);
        simulator(&scenario).trial(Draws::new(1, 0)).time.lost.round()
    };
    assert_eq!([lost("85m"), lost("84m")], [85.0 * 60.0, 60.0]);
}

#[test]
fn a_job_that_ends_at_its_deadline_meets_it() {
    let job = "gang={work=0.9, central={every=0.3, cost=0.1}, peer={every=0.1, cost=0.01}}";
    let scenario = built_in("daly", &["hazards=none", job, "deadline=1.16"]);
    let simulator = simulator(&scenario);
    assert_eq!((simulator.timeline.central_count(), simulator.timeline.peer_count()), (2, 6));
    assert!(simulator.trial(Draws::new(1, 0)).succeeded());
}

#[test]
fn a_checkpoint_that_ends_at_the_deadline_counts_unless_a_strike_comes_then() {
    for (failure, served) in [("'none'", 0.2), ("{law='fixed', mean=24}", 0.1)] {
        let nodes = format!("nodes=[{{names='a', failure={failure}}}]");
        let settings = [&nodes, "hazards=[]", "gang={work=100, central={every=10, cost=2}}", "deadline=24"];
        assert_eq!(simulator(&built_in("daly", &settings)).trial(Draws::new(1, 0)).served, served);
    }
}
