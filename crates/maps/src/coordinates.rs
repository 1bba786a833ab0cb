//! Where the nodes of a map are, if its coordinates can be degrees.

use cofail_input::number;

use crate::findings::Findings;
use crate::graph::{Attributes, first_used};

const LONGITUDE: [&str; 7] = ["longitude", "lon", "lng", "long", "lon_deg", "geo_lon", "geolongitude"];
const LATITUDE: [&str; 5] = ["latitude", "lat", "lat_deg", "geo_lat", "geolatitude"];
/// Up to one node in this many may have a slip in its coordinates. With more, they are those of a drawing.
const NODES_A_SLIP: usize = 20;

/// Each node's longitude and latitude. `names` are the nodes', for the warnings.
pub fn positions(nodes: &[Attributes], names: &[String], findings: &mut Findings) -> Vec<Option<[f64; 2]>> {
    let given: Vec<Option<[f64; 2]>> =
        nodes.iter().map(|node| Some([coordinate(node, &LONGITUDE)?, coordinate(node, &LATITUDE)?])).collect();
    let located = given.iter().flatten().count();
    if located == 0 && first_used(nodes, &["x"]).and(first_used(nodes, &["y"])).is_some() {
        let advice = "`x` and `y` are not taken for degrees. If they are, rename them to `lon` and `lat`.";
        findings.warnings.push(advice.to_owned());
    }

    let describe = |(name, position): (&String, &Option<[f64; 2]>)| {
        position.filter(|&position| !are_degrees(position)).map(|[x, y]| format!("{name} at {x} {y}"))
    };
    let strays: Vec<String> = names.iter().zip(&given).filter_map(describe).collect();
    let what = "coordinates outside the range of degrees";
    if strays.len() * NODES_A_SLIP > located {
        let are_swapped = given.iter().flatten().all(|&[x, y]| are_degrees([y, x]));
        let cause =
            if are_swapped { "They may be swapped, or those of a drawing" } else { "They may be those of a drawing" };
        findings.warn(what, &strays, &format!("{cause}, so no node's are used."));
        return vec![None; nodes.len()];
    }
    findings.warn(what, &strays, "These are not used.");

    if located > 0 {
        for (role, keys) in [("longitude", &LONGITUDE[..]), ("latitude", &LATITUDE)] {
            findings.attributes.extend(first_used(nodes, keys).map(|key| (role, key.to_owned())));
        }
    }
    given.into_iter().map(|position| position.filter(|&position| are_degrees(position))).collect()
}

/// The number under the first of `keys` that has one.
fn coordinate(node: &Attributes, keys: &[&str]) -> Option<f64> {
    keys.iter().find_map(|&key| number(node.get(key)?.trim().trim_end_matches('°')))
}

fn are_degrees([longitude, latitude]: [f64; 2]) -> bool {
    longitude.abs() <= 180.0 && latitude.abs() <= 90.0
}
