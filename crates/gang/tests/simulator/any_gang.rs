//! Small gangs of every kind, for property tests.

use cofail_model::scenario::Scenario;
use proptest::prelude::*;
use proptest::sample::select;

const NODES: usize = 12;

prop_compose! {
    fn hazard()(
        nodes in select(&["n[1-12]", "n[7-12,1-3]", "n[2,4,6]"][..]),
        per in 1..6,
        every in select(&["'exponential'", "'weibull', shape = 0.5", "'lognormal', sd = 900", "'fixed'"][..]),
        mean in 300..9000,
        hit in select(&[1.0, 0.6][..]),
        idle in select(&[1.0, 0.0, 0.5][..]),
        detect in select(&[0, 7, 40][..]),
        repair in select(&["{ law = 'fixed', mean = 0 }", "{ law = 'exponential', mean = 90 }", "{ law = 'pareto', mean = 30, shape = 2 }", "'none'"][..]),
        crews in select(&["'none'", "1", "2"][..]),
        effect in select(&["crash", "partition"][..]),
    ) -> String {
        format!(
            "nodes = '{nodes}'\nper = {per}\nevery = {{ law = {every}, mean = {mean} }}\nhit = {hit}\nidle = {idle}\n\
             detect = {detect}\nrepair = {repair}\ncrews = {crews}\neffect = '{effect}'\n"
        )
    }
}

fn checkpoint() -> impl Strategy<Value = Option<String>> {
    let keys = (select(&[7, 10, 30, 45, 100, 300, 2000][..]), select(&[0.0, 0.3, 4.1, 55.5][..]), 0..9);
    proptest::option::weighted(
        0.8,
        keys.prop_map(|(every, cost, restore)| format!("every = {every}, cost = {cost}, restore = {restore}")),
    )
}

prop_compose! {
    pub fn scenario()(size in 2..=NODES)(
        size in Just(size),
        offset in 1..size,
        hazards in proptest::collection::vec(hazard(), 1..4),
        central in checkpoint(),
        peer in checkpoint(),
        restart in select(&[0, 13][..]),
        order in select(&["'none'", "'n[12,3,9,1]'"][..]),
        deadline in select(&["'none'", "1500"][..]),
        // These fall on the ends of checkpoints, and on the deadline.
        crash in select(&["'none'", "'none'", "{ law = 'fixed', mean = 300 }", "{ law = 'fixed', mean = 1500 }"][..]),
    ) -> String {
        let mut text = format!("deadline = {deadline}\nhorizon = 9000\n");
        text += &format!("nodes = [{{ names = 'n1', failure = {crash} }}, {{ names = 'n[2-{NODES}]' }}]\n");
        for (name, keys) in hazards.iter().enumerate() {
            text += &format!("[[hazards]]\nname = {name}\n{keys}");
        }
        text += &format!("[gang]\nsize = {size}\nwork = 900\nrestart = {restart}\norder = {order}\n");
        text.extend(central.map(|keys| format!("central = {{ {keys} }}\n")));
        text.extend(peer.map(|keys| format!("peer = {{ {keys}, offset = {offset} }}\n")));
        text
    }
}

pub fn read(text: &str) -> Scenario {
    Scenario::parse("random", text, &[] as &[&str]).unwrap()
}
