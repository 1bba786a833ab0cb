//! What a restart reads follows from the bytes that are really held.

use anyhow::Result;
use cofail_gang::simulator::Source;
use cofail_launcher::{Assessment, Read};
use cofail_proto::gang_frame::Kind as Frame;
use cofail_proto::{GangFrame, Piece, gang_order, gang_update};

use crate::any_gang::read;
use crate::network::{Message, play};

/// A way for one rank's state to travel.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    ToPartner,
    FromPartner,
    ToStorage,
    FromStorage,
}

/// A way, a rank, and the work that its state saves.
type Target = (Way, u32, f64);

fn piece_among<'a>(targets: &[Target], message: &'a mut Message) -> Option<&'a mut Piece> {
    let (way, piece) = match message {
        Message::Frame(GangFrame { kind: Some(Frame::Copy(piece)), .. }) => (Way::ToPartner, piece),
        Message::Frame(GangFrame { kind: Some(Frame::Returned(piece)), .. }) => (Way::FromPartner, piece),
        Message::Update(gang_update::Kind::Piece(piece)) => (Way::ToStorage, piece),
        Message::Order(gang_order::Kind::Piece(piece)) => (Way::FromStorage, piece),
        _ => return None,
    };
    targets.contains(&(way, piece.rank, piece.checkpoint?.work)).then_some(piece)
}

fn one_crash(wire: impl Fn(Message) -> Option<Message>) -> Result<Assessment> {
    play(read(include_str!("one-crash.toml")), 1, wire)
}

fn with_a_wrong_bit_in(targets: &[Target]) -> Result<Assessment> {
    one_crash(|mut message| {
        if let Some(piece) = piece_among(targets, &mut message) {
            piece.bytes[100] ^= 1;
        }
        Some(message)
    })
}

#[track_caller]
fn assert_reads(damaged: &[Target], source: Source, work: f64, makespan: f64) {
    let Assessment { emulated, twin, .. } = with_a_wrong_bit_in(damaged).unwrap();
    assert_eq!(emulated.reads, [Read { source, work }]);
    assert_eq!((emulated.outcome.length, twin.outcome.length), (makespan, 121.0));
    assert_eq!(emulated.is_like(&twin), source == Source::Peer);
}

const DEAD_RANKS_COPY: Target = (Way::ToPartner, 1, 50.0);

#[test]
fn a_damaged_copy_does_no_harm_while_its_owner_lives() {
    assert_reads(&[], Source::Peer, 50.0, 121.0);
    assert_reads(&[(Way::ToPartner, 2, 50.0)], Source::Peer, 50.0, 121.0);
}

#[test]
fn without_a_sound_copy_of_a_dead_ranks_state_the_job_reads_the_central_checkpoint() {
    assert_reads(&[DEAD_RANKS_COPY], Source::Central, 40.0, 134.0);
}

#[test]
fn if_that_is_damaged_too_it_begins_again() {
    assert_reads(&[DEAD_RANKS_COPY, (Way::ToStorage, 3, 40.0)], Source::Nothing, 0.0, 176.0);
}

#[test]
fn no_rank_goes_on_from_bytes_that_were_damaged_on_their_way_back() {
    for targets in [&[(Way::FromPartner, 1, 50.0)][..], &[DEAD_RANKS_COPY, (Way::FromStorage, 1, 40.0)]] {
        let error = with_a_wrong_bit_in(targets).err().unwrap();
        assert_eq!(error.to_string(), "the state that rank 1 read is damaged");
    }
}

#[test]
fn a_checkpoint_is_never_complete_without_every_copy() {
    for target in [DEAD_RANKS_COPY, (Way::ToStorage, 3, 40.0)] {
        let error = one_crash(|mut message| piece_among(&[target], &mut message).is_none().then_some(message));
        assert!(error.err().unwrap().to_string().starts_with("the trial waits for Some"));
    }
}
