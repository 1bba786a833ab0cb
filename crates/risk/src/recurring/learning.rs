//! The steps from a log's nodes to named hazards.

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use cofail_model::Seconds;
use cofail_outages::{Log, Node};
use cofail_text::tabular::without_guard;

use super::estimate::{self, Context, Fitted};
use super::events::{self, Cause, Event, LONGEST_WINDOW};
use super::layout::Layout;
use super::mixture;
use crate::groups::{GroupSearch, Grouping};
use crate::history::{History, learn};
use crate::onsets::Onsets;

/// The cause that a listing gives to recorded outages. They are a real log's, not one hazard's.
const REPLAYED: &str = "trace";
const NAME_CHARS: usize = 40;

#[derive(Clone, Copy)]
pub struct Settings {
    pub search: GroupSearch,
    /// Whether the user chose the search's window, which then holds for strikes too.
    pub is_window_given: bool,
    /// How long a failure goes unnoticed, where the log does not tell.
    pub detect: Seconds,
}

pub struct Learnt {
    pub hazards: Vec<Fitted>,
    /// Failures this close were one strike.
    pub window: Seconds,
}

/// `nodes` are some of the log's, or healthy ones beside them. Neighbours in that order are likely to share a unit.
pub fn learn_hazards(log: &Log, nodes: &[&Node], settings: Settings) -> Learnt {
    let is_made_by_hazards = log.is_listing && !log.kinds.iter().any(|kind| kind == REPLAYED);
    let outages = events::outages(nodes);
    let window = match settings.search.window {
        given if settings.is_window_given => given,
        _ if is_made_by_hazards => 0.0,
        knee => events::window_of_near_ties(&outages, knee.min(LONGEST_WINDOW)),
    };
    let has_overlaps = nodes.iter().any(|node| node.faults.len() > node.outages.len());
    let sees_all = window == 0.0 && (is_made_by_hazards || (has_overlaps && Onsets::of(nodes, 0.0).tick == 0.0));
    let history = (!is_made_by_hazards).then(|| learn(nodes, settings.search));

    let events = match &history {
        None if sees_all => {
            events::of_ties(&events::all_faults(nodes, true), log.kinds.iter().any(|kind| !kind.is_empty()))
        }
        _ if sees_all => events::of_bursts(&events::all_faults(nodes, false), 0.0),
        Some(history) if history.coarse_tick().is_some_and(|tick| tick > window.max(LONGEST_WINDOW)) => {
            events::of_groups(&outages, history)
        }
        _ => events::of_bursts(&outages, window),
    };
    let known = known_layouts(nodes, history.as_ref(), settings.search.grouping);
    let context = Context { nodes, sees_all, detect: settings.detect, until: log.starts_until };

    let mut hazards = Vec::new();
    for (cause, events) in events::by_cause(events, !is_made_by_hazards) {
        let kind = kind(log, cause);
        let classes = if is_made_by_hazards && sees_all && !kind.is_empty() {
            vec![mixture::one_class(events, nodes.len())]
        } else {
            mixture::classes(events, nodes.len(), &known)
        };
        let fitted = classes.iter().flat_map(|class| estimate::hazards(class, &context)).collect();
        hazards.extend(named(fitted, kind, nodes.len()));
    }
    Learnt { hazards: in_order(hazards), window }
}

/// The model that takes every outage for its node's own.
pub fn learn_own_hazards(nodes: &[&Node]) -> Vec<Fitted> {
    let events: Vec<Event> = events::each_alone(&events::outages(nodes));
    let context = Context { nodes, sees_all: false, detect: 0.0, until: f64::INFINITY };
    in_order(named(estimate::hazards(&mixture::one_class(events, nodes.len()), &context), "", nodes.len()))
}

/// The nodes' clusters, and their risk groups.
fn known_layouts(nodes: &[&Node], history: Option<&History>, grouping: Grouping) -> Vec<Rc<Layout>> {
    let mut clusters: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (position, node) in nodes.iter().enumerate().filter(|_| grouping != Grouping::Together) {
        clusters.entry(node.cluster).or_default().push(position);
    }
    let groups = history.iter().flat_map(|history| &history.groups).map(|group| group.members.clone());
    let groups = groups.filter(|members| members.len() < nodes.len()).collect();
    [Layout::new(clusters.into_values().collect(), nodes.len(), 0.0), Layout::listed(groups, nodes.len())]
        .into_iter()
        .filter(|layout| layout.units.len() > 1 || layout.units.iter().any(|unit| unit.len() < nodes.len()))
        .map(Rc::new)
        .collect()
}

fn kind(log: &Log, cause: Cause) -> &str {
    match cause.kind {
        Some(kind) => log.kinds.get(kind as usize).map_or("", |text| without_guard(text)),
        None => "other",
    }
}

/// By their cause, and by their units where that does not tell them apart.
fn named(mut hazards: Vec<Fitted>, kind: &str, nodes: usize) -> Vec<Fitted> {
    let kind: String = kind.replace(char::is_control, " ").replace('\u{fffd}', "?").chars().take(NAME_CHARS).collect();
    let are_alike = hazards.iter().all(|fitted| fitted.hazard.per == hazards[0].hazard.per);
    for Fitted { hazard, .. } in &mut hazards {
        let units = match hazard.per {
            1 => "node".to_owned(),
            per if per == nodes => "all".to_owned(),
            per => format!("group of {per}"),
        };
        hazard.name = match kind.trim() {
            "" => units,
            kind if are_alike => kind.to_owned(),
            kind => format!("{kind}, {units}"),
        };
    }
    hazards
}

/// The smallest units first, and no name twice.
fn in_order(mut hazards: Vec<Fitted>) -> Vec<Fitted> {
    hazards.sort_by_key(|fitted| fitted.hazard.per);
    let mut taken = HashSet::new();
    for Fitted { hazard, .. } in &mut hazards {
        let stem = hazard.name.clone();
        let mut number = 1;
        while !taken.insert(hazard.name.clone()) {
            number += 1;
            hazard.name = format!("{stem} ({number})");
        }
    }
    hazards
}
