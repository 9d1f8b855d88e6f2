//! Each operation of the library against a plain sequential model, at several thread counts.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rddtool::rdd::{self, Rdd, parallelize};

type Pair = (u8, i64);

fn pairs() -> impl Strategy<Value = Vec<Pair>> {
    prop::collection::vec((0..40u8, -50..50i64), 0..400)
}

fn on<R: Send>(threads: usize, work: impl FnOnce() -> rdd::Result<R> + Send) -> R {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
        .install(work)
        .unwrap()
}

/// Each key's values, with keys in the order of their first appearance.
fn grouped(pairs: &[Pair]) -> Vec<(u8, Vec<i64>)> {
    let mut seen = HashSet::new();
    let values = |key| {
        pairs
            .iter()
            .filter(|pair| pair.0 == key)
            .map(|pair| pair.1)
            .collect()
    };
    pairs
        .iter()
        .filter(|pair| seen.insert(pair.0))
        .map(|&(key, _)| (key, values(key)))
        .collect()
}

fn dataset(pairs: &[Pair]) -> Rdd<'static, Pair> {
    parallelize(pairs.to_vec())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn narrow_steps_keep_order(a in pairs(), b in pairs(), threads in 1..6usize) {
        let (step, keep) = (|(key, value): Pair| vec![value; usize::from(key % 3)], |value: &i64| value % 2 == 0);
        let all = dataset(&a).union(&dataset(&b).cache()).map_values(|value| value + 1);
        let steps = all.flat_map(step).filter(keep).map(|value| value * 3).map_partitions(|part| part.collect::<Vec<_>>());
        let model = a.iter().chain(&b).flat_map(|&(key, value)| step((key, value + 1))).filter(keep).map(|value| value * 3);
        prop_assert_eq!(on(threads, || steps.collect()), model.collect::<Vec<_>>());
    }

    #[test]
    fn partitions_do_not_depend_on_threads(a in pairs(), threads in 2..6usize) {
        let sizes = dataset(&a).union(&dataset(&a).distinct()).map_partitions(|part| [part.count()]);
        prop_assert_eq!(on(threads, || sizes.collect()), on(1, || sizes.collect()));
    }

    #[test]
    fn pairs_are_taken_apart(a in pairs(), threads in 1..6usize) {
        let (keys, values): (Vec<u8>, Vec<i64>) = a.iter().copied().unzip();
        prop_assert_eq!(on(threads, || dataset(&a).keys().collect()), keys);
        prop_assert_eq!(on(threads, || dataset(&a).values().collect()), values);
        let model: Vec<Pair> = a.iter().flat_map(|&(key, value)| (0..value % 3).map(move |part| (key, part))).collect();
        prop_assert_eq!(on(threads, || dataset(&a).flat_map_values(|value| 0..value % 3).collect()), model);
    }

    #[test]
    fn keys_are_grouped_and_counted(a in pairs(), threads in 1..6usize) {
        let counts: Vec<(u8, u64)> = grouped(&a).iter().map(|(key, values)| (*key, values.len() as u64)).collect();
        prop_assert_eq!(on(threads, || dataset(&a).group_by_key().collect()), grouped(&a));
        prop_assert_eq!(&on(threads, || dataset(&a).count_by_key()), &counts);
        prop_assert_eq!(on(threads, || dataset(&a).keys().count_by_value()), counts);
    }

    #[test]
    fn an_outer_join_keeps_every_left_value(a in pairs(), b in pairs(), threads in 1..6usize) {
        let b = &b[..b.len() / 8];
        let mut model = Vec::new();
        for (key, left) in grouped(&a).into_iter().flat_map(|(key, values)| values.into_iter().map(move |left| (key, left))) {
            let rights: Vec<_> = b.iter().filter(|right| right.0 == key).map(|right| Some(right.1)).collect();
            model.extend(if rights.is_empty() { vec![None] } else { rights }.into_iter().map(|right| (key, (left, right))));
        }
        prop_assert_eq!(on(threads, || dataset(&a).left_outer_join(&dataset(b)).collect()), model);
    }

    #[test]
    fn first_fold_and_indices_follow_the_order(a in pairs(), threads in 1..6usize) {
        let (odd, model) = (dataset(&a).union(&dataset(&a)).values().filter(|value| value % 2 != 0), a.iter().chain(&a).map(|pair| pair.1).filter(|value| value % 2 != 0));
        prop_assert_eq!(on(threads, || odd.first()), model.clone().next());
        prop_assert_eq!(on(threads, || odd.map(|value| value.to_string()).fold(String::new(), |a, b| a + &b)), model.clone().map(|value| value.to_string()).collect::<String>());
        prop_assert_eq!(on(threads, || odd.zip_with_index().collect()), model.zip(0..).collect::<Vec<_>>());
    }

    #[test]
    fn saved_lines_are_read_back(a in pairs(), threads in 1..6usize, end in "|\r") {
        let (temporary, line) = (tempfile::tempdir().unwrap(), |(key, value): Pair| format!("é{key} {value}"));
        let folder = temporary.path().join("saved");
        on(threads, || dataset(&a).map(|pair| line(pair) + &end).save_as_text_file(&folder));
        prop_assert_eq!(dataset(&a).keys().save_as_text_file(&folder).unwrap_err().kind(), std::io::ErrorKind::AlreadyExists);
        prop_assert_eq!(on(threads, || rdd::lines(&folder).map(str::to_owned).collect()), a.iter().copied().map(line).collect::<Vec<_>>());
        let sums = rdd::lines(&folder).reduce_by_key(|line| line.split_once(' ').map(|(key, value)| (key, value.parse::<i64>().unwrap())), |x, y| x + y);
        let model: Vec<(String, i64)> = grouped(&a).into_iter().map(|(key, values)| (format!("é{key}"), values.iter().sum())).collect();
        prop_assert_eq!(on(threads, || sums.collect()), model);
    }

    #[test]
    fn distinct_keeps_the_first(a in pairs(), threads in 1..6usize) {
        let mut seen = HashSet::new();
        let model: Vec<Pair> = a.iter().copied().filter(|&pair| seen.insert(pair)).collect();
        prop_assert_eq!(on(threads, || dataset(&a).distinct().collect()), model);
    }

    #[test]
    fn values_combine_by_key(a in pairs(), threads in 1..6usize) {
        let sums: Vec<Pair> = grouped(&a).into_iter().map(|(key, values)| (key, values.iter().sum())).collect();
        prop_assert_eq!(on(threads, || dataset(&a).reduce_by_key(|x, y| x + y).collect()), sums);
        let counts: Vec<_> = grouped(&a).into_iter().map(|(key, values)| (key, values.len())).collect();
        prop_assert_eq!(on(threads, || dataset(&a).combine_by_key(|_| 1, |n, _| n + 1, |n, m| n + m).collect()), counts);
    }

    #[test]
    fn a_join_pairs_all_values_of_a_key(a in pairs(), b in pairs(), threads in 1..6usize) {
        let mut model = Vec::new();
        for (key, lefts) in grouped(&a) {
            for left in lefts {
                model.extend(b.iter().filter(|right| right.0 == key).map(|right| (key, (left, right.1))));
            }
        }
        prop_assert_eq!(on(threads, || dataset(&a).join(&dataset(&b)).collect()), model);
    }

    #[test]
    fn sorting_is_stable(a in pairs(), threads in 1..6usize) {
        let (mut by_key, mut by_value) = (a.clone(), a.clone());
        by_key.sort_by_key(|pair| pair.0);
        by_value.sort_by_key(|pair| -pair.1);
        prop_assert_eq!(on(threads, || dataset(&a).sort_by_key().collect()), by_key);
        prop_assert_eq!(on(threads, || dataset(&a).sort_by(|pair| -pair.1).collect()), by_value);
    }

    #[test]
    fn actions_equal_their_loops(a in pairs(), n in 0..500usize, threads in 1..6usize) {
        let (all, first) = (dataset(&a), n.min(a.len()));
        let mut descending = a.clone();
        descending.sort_by(|x, y| y.cmp(x));
        prop_assert_eq!(on(threads, || all.count()), a.len() as u64);
        prop_assert_eq!(on(threads, || all.take(n)), &a[..first]);
        prop_assert_eq!(on(threads, || all.top(n)), &descending[..first]);

        // Concatenation does not commute, so it shows any change of order.
        let concat = |x: Vec<Pair>, y: Vec<Pair>| [x, y].concat();
        prop_assert_eq!(on(threads, || all.map(|pair| vec![pair]).reduce(concat)), Some(a.clone()).filter(|a| !a.is_empty()));
        prop_assert_eq!(on(threads, || all.aggregate(Vec::new(), |x, pair| concat(x, vec![pair]), concat)), a);

        let seen = Mutex::new(Vec::new());
        on(threads, || all.for_each(|pair| seen.lock().unwrap().push(pair)));
        seen.lock().unwrap().sort_by(|x, y| y.cmp(x));
        prop_assert_eq!(seen.into_inner().unwrap(), descending);
    }

    #[test]
    fn a_text_file_is_its_lines(lines in prop::collection::vec("[a-zé\" ]{0,30}", 1..50), end in "\n|\r\n", threads in 1..6usize) {
        // Long enough for several partitions.
        let lines: Vec<String> = lines.iter().cycle().take(lines.len() * 400).cloned().collect();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, lines.join(&end) + &end).unwrap();
        prop_assert!(on(threads, || rdd::text_file(&file).collect()) == lines);
    }
}

#[test]
fn nothing_runs_before_an_action_and_a_cache_computes_once() {
    let calls = AtomicUsize::new(0);
    let counted = parallelize(0..1000).map(|n| (n % 7, calls.fetch_add(1, Ordering::Relaxed)));
    let cached = counted.reduce_by_key(usize::max).sort_by_key().cache();
    assert_eq!(calls.load(Ordering::Relaxed), 0);
    assert_eq!(
        (
            cached.count().unwrap(),
            cached.union(&cached).count().unwrap()
        ),
        (7, 14)
    );
    assert_eq!(calls.load(Ordering::Relaxed), 1000);
}

#[test]
fn narrow_steps_fuse_into_one_pass() {
    let steps = Mutex::new(String::new());
    let note = |step| steps.lock().unwrap().push(step);
    let chain = parallelize(0..1000)
        .map(|_| note('a'))
        .filter(|()| (note('b'), true).1);
    assert_eq!(on(1, || chain.take(3)).len(), 3);
    assert_eq!(*steps.lock().unwrap(), "ababab");
}

#[test]
fn io_errors_come_back_through_any_step() {
    let missing = rdd::text_file("no/such/file").map(|line| (line, 1));
    let error = missing
        .reduce_by_key(|a, b| a + b)
        .cache()
        .sort_by_key()
        .count()
        .unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::NotFound);
    assert!(error.to_string().starts_with("no/such/file: "));
}
