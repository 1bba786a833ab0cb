//! The rates of the nodes' own failures. Clusters differ only as far as the log can show it.

use std::collections::BTreeMap;

use cofail_model::Seconds;
use statrs::distribution::{ChiSquared, ContinuousCDF};

/// Clusters get rates of their own only if one rate would give such uneven counts less often than this.
const SIGNIFICANCE: f64 = 0.01;

/// Failures in some time of being up.
#[derive(Clone, Copy, Default)]
pub struct Record {
    pub failures: f64,
    pub up: Seconds,
}

/// A rate for each cluster, from the record of each of its nodes. Together they keep the total count.
pub fn by_cluster(records: impl Iterator<Item = (usize, Record)>) -> BTreeMap<usize, f64> {
    let mut clusters: BTreeMap<usize, Record> = BTreeMap::new();
    let mut all = Record::default();
    for (cluster, record) in records {
        for sum in [clusters.entry(cluster).or_default(), &mut all] {
            sum.failures += record.failures;
            sum.up += record.up;
        }
    }
    let pooled = if all.up > 0.0 { all.failures / all.up } else { 0.0 };
    let Some(prior) = prior(&clusters, pooled) else {
        return clusters.into_keys().map(|cluster| (cluster, pooled)).collect();
    };

    let drawn_in = |record: &Record| (record.failures + prior.failures) / (record.up + prior.up);
    let total: f64 = clusters.values().map(|record| drawn_in(record) * record.up).sum();
    clusters.iter().map(|(&cluster, record)| (cluster, drawn_in(record) * all.failures / total)).collect()
}

/// What the other clusters say of any one, as a record to add to its own: a gamma prior, by the method of moments.
/// None if the clusters do not differ.
fn prior(clusters: &BTreeMap<usize, Record>, pooled: f64) -> Option<Record> {
    let watched: Vec<&Record> = clusters.values().filter(|record| pooled * record.up > 0.0).collect();
    let freedom = watched.len() as f64 - 1.0;
    let expected = |record: &Record| pooled * record.up;
    let pearson: f64 =
        watched.iter().map(|record| (record.failures - expected(record)).powi(2) / expected(record)).sum();
    if ChiSquared::new(freedom).ok()?.sf(pearson) > SIGNIFICANCE {
        return None;
    }

    let total: f64 = watched.iter().map(|record| expected(record)).sum();
    let squares: f64 = watched.iter().map(|record| expected(record).powi(2)).sum();
    let failures = (total - squares / total) / (pearson - freedom);
    Some(Record { failures, up: failures / pooled })
}
