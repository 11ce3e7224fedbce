//! The calculus against its published traces, and against a plain evaluator that forgets nothing.

use crate::support::{Session, any_settings, files, read};
use fastrand::Rng;
use std::rc::Rc;

#[test]
fn the_traces_match() {
    for file in files("tests/lambda", "lz") {
        let mut session = Session::new("a.lz", &read(&file), Default::default());
        let (mut reply, mut trace) = (session.ok("state"), String::new());
        while reply["status"] == "paused" {
            trace += &format!("{} {}\n", reply["tock"], reply["rule"].as_str().unwrap());
            reply = session.ok("step");
        }
        trace += &format!(
            "{} Done\n= {}\n",
            reply["tock"],
            reply["result"].as_str().unwrap()
        );
        assert_eq!(trace, read(file.with_extension("trace")));
    }
}

enum Expr {
    Var(usize),
    Int(i64),
    Lam(usize, Rc<Expr>),
    App(Rc<Expr>, Rc<Expr>),
    Let(usize, Rc<Expr>, Rc<Expr>),
    Prod(Rc<Expr>, Rc<Expr>),
    Part(Rc<Expr>, usize),
    Side(usize, Rc<Expr>),
    Case(Rc<Expr>, usize, [Rc<Expr>; 2]),
    Op(char, Rc<Expr>, Rc<Expr>),
}

const SIDES: [&str; 2] = ["Left", "Right"];

fn source(expr: &Expr) -> String {
    match expr {
        Expr::Var(x) => format!("x{x}"),
        Expr::Int(n) => n.to_string(),
        Expr::Lam(x, body) => format!("(\\x{x}. {})", source(body)),
        Expr::App(f, a) => format!("{}({})", source(f), source(a)),
        Expr::Let(x, a, b) => format!("(Let x{x} = {} in\n{})", source(a), source(b)),
        Expr::Prod(a, b) => format!("({}, {})", source(a), source(b)),
        Expr::Part(a, index) => format!("{}.{index}", source(a)),
        Expr::Side(side, a) => format!("({} {})", SIDES[*side], source(a)),
        Expr::Case(a, x, [l, r]) => {
            format!(
                "(Case {} of Left x{x} => {} || Right x{x} => {})",
                source(a),
                source(l),
                source(r)
            )
        }
        Expr::Op(op, a, b) => format!("({} {op} {})", source(a), source(b)),
    }
}

/// The types are integers, pairs and sums of them, and functions between them. `scope` has each variable's.
fn generate(random: &mut Rng, wanted: char, depth: u32, scope: &[char]) -> Rc<Expr> {
    let (x, other, choice) = (
        scope.len(),
        random.choice(['i', 'p', 's', 'f']).unwrap(),
        if depth == 0 { 9 } else { random.u8(..9) },
    );
    let known = random.choice(
        (0..x)
            .filter(|&each| scope[each] == wanted)
            .collect::<Vec<_>>(),
    );
    let (side, op, number) = (
        random.usize(..2),
        random.choice(['+', '-', '*']).unwrap(),
        random.i64(..9).rem_euclid(9),
    );
    let mut part = |wanted, bound: &[char]| {
        generate(
            random,
            wanted,
            depth.saturating_sub(1),
            &[scope, bound].concat(),
        )
    };
    Rc::new(match (choice, wanted, known) {
        (9, _, Some(known)) => Expr::Var(known),
        (9, 'i', _) => Expr::Int(number),
        (0..=2, ..) => Expr::Let(x, part(other, &[]), part(wanted, &[other])),
        (3, ..) => Expr::Case(
            part('s', &[]),
            x,
            [part(wanted, &['i']), part(wanted, &['i'])],
        ),
        (4 | 5, 'i', _) => Expr::App(part('f', &[]), part('i', &[])),
        (6, 'i', _) => Expr::Part(part('p', &[]), side),
        (_, 'i', _) => Expr::Op(op, part('i', &[]), part('i', &[])),
        (_, 'p', _) => Expr::Prod(part('i', &[]), part('i', &[])),
        (4..=6, 's', _) => Expr::Op(['<', '='][side], part('i', &[]), part('i', &[])),
        (_, 's', _) => Expr::Side(side, part('i', &[])),
        _ => Expr::Lam(x, part('i', &['i'])),
    })
}

#[derive(Clone)]
enum Value {
    Int(i64),
    Pair(i64, i64),
    Side(usize, i64),
    Closure(Vec<Value>, Rc<Expr>),
}

impl Value {
    fn text(&self) -> Option<String> {
        match *self {
            Value::Int(n) => Some(n.to_string()),
            Value::Pair(a, b) => Some(format!("({a}, {b})")),
            Value::Side(side, n) => Some(if n < 0 {
                format!("{} ({n})", SIDES[side])
            } else {
                format!("{} {n}", SIDES[side])
            }),
            Value::Closure(..) => None,
        }
    }
}

#[derive(Default)]
struct Plain {
    tock: u64,
    /// Each state's tock, its next rule, and the values in scope if it evaluates.
    states: Vec<(u64, String, Vec<Value>)>,
}

impl Plain {
    fn rule(&mut self, name: &str, allocates: bool, scope: &[Value]) {
        self.states.push((self.tock, name.into(), scope.to_vec()));
        self.tock += 1 + u64::from(allocates);
    }

    /// Evaluates a part, and then fires the rule of the continuation that waited for it.
    fn then(&mut self, expr: &Expr, scope: &[Value], rule: &str, allocates: bool) -> Value {
        let value = self.eval(expr, scope);
        self.rule(rule, allocates, &[]);
        value
    }

    fn int(&mut self, expr: &Expr, scope: &[Value], rule: &str, allocates: bool) -> i64 {
        let Value::Int(n) = self.then(expr, scope, rule, allocates) else {
            unreachable!()
        };
        n
    }

    fn eval(&mut self, expr: &Expr, scope: &[Value]) -> Value {
        let name = match expr {
            Expr::Var(_) => "Var",
            Expr::Int(_) => "Int",
            Expr::Lam(..) => "Lam",
            Expr::App(..) => "App",
            Expr::Let(..) => "Let",
            Expr::Prod(..) => "Prod",
            Expr::Part(_, index) => ["Zro", "Fst"][*index],
            Expr::Side(side, _) => SIDES[*side],
            Expr::Case(..) => "Case",
            Expr::Op(..) => "Op",
        };
        self.rule(name, !matches!(expr, Expr::Var(_) | Expr::Int(_)), scope);
        let with = |scope: &[Value], value| [scope, &[value]].concat();
        match expr {
            Expr::Var(x) => scope[*x].clone(),
            Expr::Int(n) => Value::Int(*n),
            Expr::Lam(_, body) => Value::Closure(scope.to_vec(), body.clone()),
            Expr::App(f, a) => {
                let Value::Closure(captured, body) = self.then(f, scope, "KApp0", true) else {
                    unreachable!()
                };
                let inner = with(&captured, self.then(a, scope, "KApp1", false));
                self.eval(&body, &inner)
            }
            Expr::Let(_, a, body) => {
                let inner = with(scope, self.then(a, scope, "KLet", false));
                self.eval(body, &inner)
            }
            Expr::Prod(a, b) => Value::Pair(
                self.int(a, scope, "KProd0", true),
                self.int(b, scope, "KProd1", true),
            ),
            Expr::Part(a, index) => {
                let Value::Pair(first, second) = self.then(a, scope, &format!("K{name}"), false)
                else {
                    unreachable!()
                };
                self.rule("KLookup", false, &[]);
                Value::Int([first, second][*index])
            }
            Expr::Side(side, a) => {
                Value::Side(*side, self.int(a, scope, &format!("K{name}"), true))
            }
            Expr::Case(a, _, branches) => {
                let Value::Side(side, n) = self.then(a, scope, "KCase", false) else {
                    unreachable!()
                };
                self.eval(&branches[side], &with(scope, Value::Int(n)))
            }
            Expr::Op(op, a, b) => {
                match (
                    self.int(a, scope, "KOp0", true),
                    op,
                    self.int(b, scope, "KOp1", "<=".contains(*op)),
                ) {
                    (a, '+', b) => Value::Int(a + b),
                    (a, '-', b) => Value::Int(a - b),
                    (a, '*', b) => Value::Int(a * b),
                    (a, _, b) => {
                        Value::Side(usize::from(if *op == '<' { a >= b } else { a != b }), 0)
                    }
                }
            }
        }
    }
}

#[test]
fn every_state_is_that_of_a_plain_evaluator() {
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let (depth, least_nodes) = if seed % 2 == 0 { (1, 1) } else { (4, 40) };
        let (expr, mut plain) = (
            generate(random, ['i', 'p', 's'][seed as usize % 3], depth, &[]),
            Plain::default(),
        );
        let (text, result) = (source(&expr), plain.then(&expr, &[], "Done", false));
        let mut session = Session::new("a.lz", &text, any_settings(random, least_nodes));
        assert_eq!(
            session.ok("run")["result"].as_str(),
            result.text().as_deref(),
            "{text}"
        );
        for _ in 0..15 {
            let (index, evicts) = (random.usize(..plain.states.len()), random.u8(..4) == 0);
            session.ok(if evicts { "evict all" } else { "micro 3" });
            session.ok(&format!("goto {}", plain.states[index].0));
            let (reply, (tock, rule, scope)) = (
                session.ok("backstepi"),
                &plain.states[index.saturating_sub(1)],
            );
            assert_eq!(
                (reply["tock"].as_u64(), reply["rule"].as_str()),
                (Some(*tock), Some(&**rule)),
                "{text}"
            );
            let locals = session.ok("locals");
            for (x, value) in scope
                .iter()
                .enumerate()
                .filter_map(|(x, value)| Some((x, value.text()?)))
            {
                assert_eq!(
                    locals["locals"][x],
                    serde_json::json!({ "name": format!("x{x}"), "value": value }),
                    "at {tock} of {text}"
                );
            }
        }
    }
}

#[test]
fn micro_shows_a_miss_its_replay_and_the_return() {
    let mut session = Session::new("a.lz", "Let p = (1, 2) in p.0", Default::default());
    ["step 8", "evict all"]
        .iter()
        .for_each(|command| drop(session.ok(command)));
    let moves: Vec<String> = (0..11)
        .map(|_| session.ok("micro"))
        .map(|reply| {
            format!(
                "{}{}",
                reply["path"].as_str().unwrap(),
                reply["replay_depth"]
            )
        })
        .collect();
    assert_eq!(
        moves.join(" "),
        "miss1 hit1 hit1 hit1 hit1 hit1 hit1 hit1 hit1 return0 hit0"
    );
}

/// Follows `why` from an integer down to the constants, and checks each step's arithmetic on the way.
fn check_causes(
    session: &mut Session,
    question: &str,
    expected: &str,
    text: &str,
    steps: &mut u32,
) {
    let reply = session.ok(question);
    assert_eq!(reply["value"], expected, "{question} in {text}");
    let expression = reply["expression"].as_str().unwrap();
    if reply["cause"] == "constant" {
        return assert_eq!(expression, expected, "{text}");
    }
    let inputs = reply["inputs"].as_array().unwrap().clone();
    let [a, b] = [0, 1].map(|index| {
        inputs[index]["value"]
            .as_str()
            .unwrap()
            .parse::<i64>()
            .unwrap()
    });
    // A comparison makes the 0 inside its result.
    let results = [a + b, a - b, a * b, 0].map(|result| result.to_string());
    assert!(
        results.iter().any(|each| each == expected),
        "{reply} in {text}"
    );
    *steps += 1;
    let index = (*steps % 2) as usize;
    let next = inputs[index]["value"].as_str().unwrap();
    check_causes(session, &format!("why ${}", index + 1), next, text, steps);
}

#[test]
fn why_follows_an_integer_to_the_constants_that_made_it() {
    let mut steps = 0;
    for seed in 0..120 {
        let random = &mut Rng::with_seed(seed);
        let text = format!(
            "Let it = {} in\n\nit",
            source(&generate(random, 'i', 4, &[]))
        );
        let mut session = Session::new("a.lz", &text, any_settings(random, 40));
        let result = session.ok("run")["result"].as_str().unwrap().to_owned();
        check_causes(&mut session, "why it", &result, &text, &mut steps);
    }
    assert!(steps > 40, "{steps}");
}

#[test]
fn whatif_gives_what_the_edited_source_gives() {
    let result = |session: &mut Session| session.ok("run")["result"].clone();
    for seed in 0..80 {
        let random = &mut Rng::with_seed(seed);
        let [before, after] =
            [(); 2].map(|()| source(&generate(random, 'i', 3, &['i'])).replace('\n', " "));
        // The change is made inside `inner`, to the frame that waits for it.
        let program = |edit: &str| {
            format!(
                "Let inner = \\v.\nv + 1 in\nLet outer = \\x0. Let early = {before} in Let got = inner(2) in {edit} (early, (got + x0, {after})) in\n(0, outer(5))"
            )
        };
        let mut session = Session::new("a.lz", &program(""), any_settings(random, 40));
        let original = result(&mut session);
        for command in ["break 2", "reverse", "delete", "up", "whatif x0 = 3 + 4"] {
            session.ok(command);
        }
        session.ok("up");
        assert_eq!(session.ok("why x0")["cause"], "changed");
        let mut edited = Session::new("a.lz", &program("Let x0 = 7 in"), Default::default());
        assert_eq!(result(&mut session), result(&mut edited), "{}", program(""));
        assert_eq!(session.ok("diff")["same_outcome"], false);
        session.ok("timeline 0");
        assert_eq!(result(&mut session), original);
    }
}
