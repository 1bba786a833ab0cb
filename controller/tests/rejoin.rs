//! With real kills, new processes join the attempt that is under way. The workload here does nothing but crash nodes.
//!
//! This is a program of its own, because a testbed takes over the Ctrl-C of its process.
#![cfg(target_os = "linux")]

use std::collections::VecDeque;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::Result;
use cofail_fleet::{Daemon, Fleet};
use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_node::access::Access;
use cofail_node::clock::WallTime;
use cofail_proto::{Cue, Progress, cue, order, record};
use cofail_testbed::{
    Action, AttemptState, AwaitedMessage, Crash, Emulation, Ending, Event, Experiment, Fidelity, Load, ModelTime,
    Profile, Speedup, Terms, Testbed,
};
use rustix::process::{Pid, Signal, kill_process};

const NODES: usize = 5;
const SCENARIO: &str = r#"
tasks = 5
[[nodes]]
names = "n[1-5]"
service = { law = "exponential", mean = 1000 }
"#;

/// What an attempt does.
#[derive(Clone, Copy, Default)]
struct Script {
    /// How often each node crashes: at the start, and again as soon as it has rejoined.
    crashes: [u32; NODES],
    /// It ends so long after the start. Without this, it ends once all are back from their last crash.
    close_after: Option<Duration>,
    /// It claims that a cue was late, once so many crashes are on record.
    late_at_crash: Option<u32>,
}

/// What the test does to the fleet as an attempt goes on.
type Upset = Arc<dyn Fn(Moment) + Send + Sync>;

#[derive(PartialEq)]
enum Moment {
    Crash,
    Rejoin,
}

struct Crashes<F> {
    /// From the number of an attempt.
    script: F,
    upset: Upset,
}

struct Attempt {
    terms: Terms,
    script: Script,
    upset: Upset,
    cues: VecDeque<(NodeId, cue::Kind)>,
    tally: Tally,
}

#[derive(Debug, Default)]
struct Tally {
    crashes: [u32; NODES],
    rejoins: [u32; NODES],
    last_progresses: [u32; NODES],
}

impl<F: Fn(u64) -> Script + Sync> Emulation for Crashes<F> {
    type Attempt = Attempt;
    type Result = Tally;

    fn profile(&self, _: &Arc<Scenario>) -> Result<Profile> {
        Ok(Profile {
            // No machine is this late.
            tolerance: ModelTime::from_seconds(600.0),
            peers: (0..NODES).map(|node| (0..NODES).filter(|&peer| peer != node).collect()).collect(),
            load: Load { rounds: 1.0, ..Load::default() },
            nodes_come_back: true,
            ..Profile::default()
        })
    }

    fn receivers(&self, _: &Scenario, _: NodeId) -> Vec<NodeId> {
        Vec::new()
    }

    fn begin(&self, terms: Terms) -> Attempt {
        let script = (self.script)(terms.attempt);
        let cues = (0..NODES).filter(|&node| script.crashes[node] > 0).map(|node| (node, cue::Kind::Crash)).collect();
        Attempt { terms, script, upset: self.upset.clone(), cues, tally: Tally::default() }
    }

    fn assess(&self, attempt: Attempt, _: ModelTime) -> Result<Tally> {
        Ok(attempt.tally)
    }
}

impl Attempt {
    fn closing_time(&self) -> Option<WallTime> {
        self.script.close_after.map(|length| self.terms.time.epoch + length)
    }
}

impl AttemptState for Attempt {
    fn next_due(&self) -> Option<WallTime> {
        if self.cues.is_empty() { self.closing_time() } else { Some(self.terms.time.epoch) }
    }

    fn poll_action(&mut self, now: WallTime) -> Option<Action> {
        if now < self.next_due()? {
            return None;
        }
        let Some((node, kind)) = self.cues.pop_front() else { return Some(Action::Close) };
        let cue = Cue { attempt: self.terms.attempt, kind: kind.into(), ..Cue::default() };
        Some(Action::Send(node, order::Kind::Cue(cue)))
    }

    fn handle_progress(&mut self, node: NodeId, progress: Progress) -> Result<ModelTime> {
        self.tally.last_progresses[node] += u32::from(progress.last);
        if progress.records.iter().any(|record| record.what() == record::What::Crashed) {
            self.tally.crashes[node] += 1;
            (self.upset)(Moment::Crash);
        }
        let is_late =
            self.script.late_at_crash.is_some_and(|crashes| self.tally.crashes.iter().sum::<u32>() >= crashes);
        Ok(if is_late { self.terms.tolerance * 2.0 } else { ModelTime::ZERO })
    }

    fn handle_rejoin(&mut self, node: NodeId) {
        self.tally.rejoins[node] += 1;
        if self.tally.rejoins[node] < self.script.crashes[node] {
            // A successor joins as a node that is down.
            self.cues.extend([(node, cue::Kind::Repair), (node, cue::Kind::Crash)]);
        }
        (self.upset)(Moment::Rejoin);
    }

    fn is_settled(&self) -> bool {
        self.script.close_after.is_none() && self.tally.rejoins == self.script.crashes
    }

    fn awaited_message(&self) -> Option<AwaitedMessage> {
        None
    }

    fn unmeasured_lateness(&self, _: ModelTime) -> ModelTime {
        ModelTime::ZERO
    }

    fn detection_times(&self) -> Vec<ModelTime> {
        Vec::new()
    }
}

/// A supervisor and its daemons. They end when it is dropped.
struct Daemons {
    supervisor: Child,
    addresses: Vec<String>,
}

#[derive(Debug, Default)]
struct Outcome {
    trials: Vec<Tally>,
    invalid: usize,
    incidents: Vec<String>,
}

impl Daemons {
    fn start() -> Self {
        let mut supervisor = Command::new(env!("CARGO_BIN_EXE_cofail"))
            .args(["node", "--listen", "127.0.0.1:0", "--insecure", "--tethered", "--count", &NODES.to_string()])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(supervisor.stdout.take().unwrap()).lines().take(NODES);
        let addresses = lines.map(|line| line.unwrap().replace("listening on ", "")).collect();
        Self { supervisor, addresses }
    }

    fn run(&self, trials: u64, script: impl Fn(u64) -> Script + Sync, upset: Upset) -> Outcome {
        let daemons = self.addresses.iter().cloned().map(Daemon::from).collect();
        let mut testbed = Testbed::new(async || Ok(Fleet::attached(daemons, Access::Open))).unwrap();
        let experiment = Experiment {
            scenario: Arc::new(Scenario::from_text(SCENARIO).unwrap()),
            seed: 1,
            speedup: Some(Speedup::REAL_TIME),
            fidelity: Fidelity { crash: Crash::Kill, ..Fidelity::default() },
            lenient: false,
        };
        let mut outcome = Outcome::default();
        let ending = testbed.run(&Crashes { script, upset }, &experiment, std::iter::once(0..trials), |events| {
            for event in events {
                match event {
                    Event::Trial(trial) => outcome.trials.push(trial.result),
                    Event::Invalid { .. } => outcome.invalid += 1,
                    Event::Incident(incident) => outcome.incidents.push(incident.what),
                    Event::Remark(_) | Event::Outlook(_) => {}
                }
            }
            Ok(())
        });
        assert_eq!(ending.unwrap(), Ending::Complete);
        assert_eq!(outcome.trials.len() as u64, trials);
        // A loaded machine may stall a daemon, which is no fault of a rejoin.
        outcome.incidents.retain(|incident| !incident.contains("stalled"));
        outcome
    }
}

impl Drop for Daemons {
    fn drop(&mut self) {
        self.supervisor.kill().ok();
        self.supervisor.wait().ok();
    }
}

fn workers(supervisor: u32) -> Vec<u32> {
    let processes =
        std::fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    processes.filter(|&process| parent(process) == Some(supervisor)).collect()
}

fn parent(process: u32) -> Option<u32> {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    stat.rsplit_once(") ")?.1.split(' ').nth(1)?.parse().ok()
}

fn signal(process: u32, signal: Signal) {
    kill_process(Pid::from_raw(process as i32).unwrap(), signal).unwrap();
}

fn no_upset() -> Upset {
    Arc::new(|_| ())
}

fn once_at(moment: Moment, upset: impl Fn() + Send + Sync + 'static) -> Upset {
    let is_done = AtomicBool::new(false);
    Arc::new(move |now| {
        if now == moment && !is_done.swap(true, Ordering::Relaxed) {
            upset();
        }
    })
}

#[track_caller]
fn assert_all_came_back(tally: &Tally, crashes: [u32; NODES]) {
    assert_eq!((tally.crashes, tally.rejoins, tally.last_progresses), (crashes, crashes, [1; NODES]));
}

#[test]
fn nodes_die_and_rejoin_many_times_in_a_trial_alone_and_together() {
    let daemons = Daemons::start();
    let before = workers(daemons.supervisor.id());
    let plans = [[8, 0, 0, 0, 0], [0, 6, 4, 2, 0], [5, 5, 5, 5, 0]];
    let outcome =
        daemons.run(3, |attempt| Script { crashes: plans[attempt as usize], ..Script::default() }, no_upset());

    assert!(outcome.incidents.is_empty() && outcome.invalid == 0, "{outcome:?}");
    for (tally, crashes) in outcome.trials.iter().zip(plans) {
        assert_all_came_back(tally, crashes);
    }
    let survivors = workers(daemons.supervisor.id()).into_iter().filter(|worker| before.contains(worker));
    assert_eq!(survivors.count(), 1);
}

#[test]
fn a_trial_goes_on_while_every_node_is_dead() {
    let crashes = [4; NODES];
    let outcome = Daemons::start().run(2, |_| Script { crashes, ..Script::default() }, no_upset());
    assert!(outcome.incidents.is_empty() && outcome.invalid == 0, "{outcome:?}");
    outcome.trials.iter().for_each(|tally| assert_all_came_back(tally, crashes));
}

#[test]
fn an_attempt_that_is_closed_amid_rejoins_hears_from_each_process_that_is_in_it() {
    let close_after = |attempt| Some(Duration::from_millis(attempt));
    let script =
        |attempt| Script { crashes: [u32::MAX; NODES], close_after: close_after(attempt), late_at_crash: None };
    let outcome = Daemons::start().run(30, script, no_upset());
    assert!(outcome.incidents.is_empty() && outcome.invalid == 0, "{outcome:?}");

    for tally in &outcome.trials {
        for node in 0..NODES {
            // A crash that is heard of after the Close kills nobody, so a node that is down may answer too.
            let is_up = tally.crashes[node] == tally.rejoins[node];
            assert!((u32::from(is_up)..=1).contains(&tally.last_progresses[node]), "{tally:?}");
        }
    }
}

#[test]
fn an_attempt_that_is_discarded_amid_rejoins_leaves_a_whole_fleet_for_the_next() {
    let crashes = [2; NODES];
    let late_at_crash = |attempt: u64| attempt.is_multiple_of(2).then_some(1 + attempt as u32);
    let script = |attempt| Script { crashes, close_after: None, late_at_crash: late_at_crash(attempt) };
    let outcome = Daemons::start().run(4, script, no_upset());
    assert!(outcome.incidents.is_empty() && outcome.invalid == 4, "{outcome:?}");
    outcome.trials.iter().for_each(|tally| assert_all_came_back(tally, crashes));
}

#[test]
fn the_death_of_a_successor_that_nobody_ordered_is_a_fault() {
    let daemons = Daemons::start();
    let supervisor = daemons.supervisor.id();
    let first = workers(supervisor);
    let kill_successor = once_at(Moment::Rejoin, move || {
        signal(workers(supervisor).into_iter().find(|worker| !first.contains(worker)).unwrap(), Signal::KILL);
    });
    let crashes = [1, 0, 0, 0, 0];
    let outcome = daemons.run(1, |_| Script { crashes, ..Script::default() }, kill_successor);

    assert!(outcome.invalid == 1 && outcome.incidents[0].starts_with("node n1 "), "{outcome:?}");
    assert_all_came_back(&outcome.trials[0], crashes);
}

#[test]
#[ignore = "slow"]
fn a_successor_that_never_comes_is_a_fault() {
    let daemons = Daemons::start();
    let supervisor = daemons.supervisor.id();
    let pause_supervisor = once_at(Moment::Crash, move || {
        signal(supervisor, Signal::STOP);
        std::thread::spawn(move || {
            std::thread::sleep(Duration::from_secs(9));
            signal(supervisor, Signal::CONT);
        });
    });
    let crashes = [1, 0, 0, 0, 0];
    let outcome = daemons.run(1, |_| Script { crashes, ..Script::default() }, pause_supervisor);

    assert!(outcome.invalid == 1 && outcome.incidents[0].contains("did not come back"), "{outcome:?}");
    assert_all_came_back(&outcome.trials[0], crashes);
}
