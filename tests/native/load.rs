//! Uploads that stall.

use std::{
    pin::Pin,
    task::{Context, Poll, Waker},
};

use serde_json::json;

use crate::support::*;

type Upload<'a> = Pin<Box<dyn Future<Output = Fetched> + 'a>>;

/// Runs the request until it waits for the rest of its body.
fn stall<'a>(service: &'a Service, sent: &'a [u8]) -> Upload<'a> {
    let mut upload: Upload = Box::pin(service.fetch("POST", "/v1/ingest", &[STALLS], sent));
    assert!(poll(&mut upload).is_pending());
    upload
}

fn poll(upload: &mut Upload) -> Poll<Fetched> {
    upload.as_mut().poll(&mut Context::from_waker(Waker::noop()))
}

#[test]
fn stalled_uploads_fail_nobody_else_and_the_longest_silent_give_way() {
    let service = Service::new(&[]);
    let body = flat(0, json!({})).to_string() + &" ".repeat(4_000_000);
    let mut uploads: Vec<_> = (0..10).map(|_| stall(&service, body.as_bytes())).collect();
    service.post(flats(0..1_000, json!({})));

    service.world.stalls_are_over.set(true);
    let Poll::Ready(first) = poll(&mut uploads[0]) else { panic!("it is still held") };
    assert_eq!(first.error(), (503, "busy"));
    assert_eq!(futures_executor::block_on(&mut uploads[9]).ok()["accepted"], 1);
}

#[test]
fn an_upload_that_stays_silent_is_given_up_after_30_seconds() {
    let service = Service::new(&[]);
    let reply = futures_executor::block_on(stall(&service, b"["));
    assert_eq!((reply.error(), service.world.sleeps.take()), ((400, "body_interrupted"), vec![30_000]));
}
