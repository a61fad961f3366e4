use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value as Json, json};

use super::*;

fn to_json(value: Value) -> Json {
    let scalar = value.boolean().map(Json::from).or(value.number().map(Json::from)).or(value.text().map(Json::from));
    scalar
        .or_else(|| value.elements().map(|elements| elements.map(to_json).collect()))
        .or_else(|| value.members().map(|members| members.map(|(key, value)| (key, to_json(value))).collect()))
        .unwrap_or(Json::Null)
}

fn read(text: &str) -> Option<Json> {
    let mut reader = Reader::new(text);
    let Ok(Item::Value(value)) = reader.item(false) else { return None };
    let json = to_json(value);
    reader.peek().is_none().then_some(json)
}

fn any_json() -> impl Strategy<Value = Json> {
    let text = "[\\x00-\\x7f→é]{0,20}";
    let leaf = prop_oneof![
        Just(Json::Null),
        any::<bool>().prop_map(Json::from),
        any::<f32>().prop_map(|number| json!(f64::from(number))),
        text.prop_map(Json::from),
    ];
    leaf.prop_recursive(5, 40, 6, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..6).prop_map(Json::from),
            prop::collection::vec((text, inner), 0..6).prop_map(|members| members.into_iter().collect()),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..Default::default() })]

    #[test]
    fn reads_what_serde_json_writes(json in any_json()) {
        prop_assert_eq!(read(&json.to_string()), Some(json.clone()));
        prop_assert_eq!(read(&format!("{json:#}")), Some(json));
    }

    #[test]
    fn short_numbers_round_as_the_standard_parser_rounds(text in r"(0|[1-9][0-9]{0,9})(\.[0-9]{1,9})?") {
        prop_assert_eq!(read(&text).unwrap().as_f64(), text.parse().ok());
    }

    #[test]
    fn accepts_what_serde_json_accepts(text in r#"(\{|\}|\[|\]|,|:|"|"a"|\\|\\u00|0|1|-|\.|e|true|null| |\n){0,9}"#) {
        prop_assert_eq!(read(&text).is_some(), serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok());
    }
}

#[test]
fn reads_what_python_writes_beyond_json() {
    let mut reader = Reader::new(r#"[NaN, -Infinity, 1e999, "\ud800", "\u0000\u2192\ud83d\ude00"]"#);
    let Ok(Item::Value(value)) = reader.item(false) else { panic!("not read") };
    let elements: Vec<_> = value.elements().unwrap().collect();
    assert!(elements[..3].iter().all(|element| !element.number().unwrap().is_finite()));
    assert_eq!(elements[3].text().unwrap(), "\u{fffd}");
    assert_eq!(elements[4].text().unwrap(), "\0→\u{1f600}");
}

#[test]
fn limits_apply_at_their_exact_bounds() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    assert!(matches!(Reader::new(&nested(16)).item(false), Ok(Item::Value(_))));
    assert!(matches!(Reader::new(&nested(17)).item(false), Ok(Item::TooDeep)));
    assert!(matches!(Reader::new(&nested(1_000_000)).item(false), Ok(Item::TooLarge)));
    let long = |length: usize| format!("\"{}\"", "a".repeat(length - 2));
    assert!(matches!(Reader::new(&long(32_768)).item(false), Ok(Item::Value(_))));
    assert!(matches!(Reader::new(&long(32_769)).item(false), Ok(Item::TooLarge)));
}

#[test]
fn a_look_up_takes_the_last_of_a_repeated_key_however_it_is_spelled() {
    let mut reader = Reader::new(r#"{"b": 1, "a": {"b": 9}, "x": 2, "\u0062": 3, "c": 4, "c": null}"#);
    let Ok(Item::Value(value)) = reader.item(false) else { panic!("not read") };
    let mut found = [None; 4];
    value.members().unwrap().look_up(&["a", "b", "c", "d"], &mut found);
    assert_eq!(found.map(|value| value.map(to_json)), [Some(json!({ "b": 9.0 })), Some(json!(3.0)), None, None]);
}
