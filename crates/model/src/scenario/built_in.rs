//! The scenarios that the program carries with it.

/// Each one's name and text.
pub const BUILT_IN: [(&str, &str); 11] = [
    ("testbed-20", include_str!("../../../../scenarios/testbed-20.toml")),
    ("simulated-20", include_str!("../../../../scenarios/simulated-20.toml")),
    ("grid5000", include_str!("../../../../scenarios/grid5000.toml")),
    ("mixed-20", include_str!("../../../../scenarios/mixed-20.toml")),
    ("stragglers-8", include_str!("../../../../scenarios/stragglers-8.toml")),
    ("late-4", include_str!("../../../../scenarios/late-4.toml")),
    ("pair", include_str!("../../../../scenarios/pair.toml")),
    ("restless-8", include_str!("../../../../scenarios/restless-8.toml")),
    ("daly", include_str!("../../../../scenarios/daly.toml")),
    ("training-20", include_str!("../../../../scenarios/training-20.toml")),
    ("training-2048", include_str!("../../../../scenarios/training-2048.toml")),
];
