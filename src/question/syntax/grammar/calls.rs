//! The calls of measures, such as `count(distinct x)`, and of window functions, with their `over (...)`.

use super::Parser;
use crate::question::measures::Aggregate;
use crate::question::syntax::cursor::opens_with_word;
use crate::question::syntax::lists;
use crate::question::syntax::tree::{Expression, ExpressionError, Node, Over, SortDirection};
use crate::question::window::{FrameBound, WindowFrame};

const IGNORE_NULLS: [&str; 2] = ["ignore", "nulls"];
const BOUNDS: &str =
    "expected unbounded preceding, 6 preceding, current row, 6 following or unbounded following";

impl Parser<'_> {
    /// The rest of a call, from its opening bracket.
    pub(super) fn call(&mut self, name: String) -> Result<Node, ExpressionError> {
        if self.sees_window() {
            let parsed = self.window_call(name);
            // Nothing else can be meant by now, so the words are not tried as a value.
            return parsed.inspect_err(|mistake| self.cursor.refuse(mistake));
        }
        if name.parse::<Aggregate>().is_err() {
            return Ok(Node::Call(name, self.list(Parser::any)?));
        }
        if name == "count" && self.takes_star() {
            return Ok(Node::Measure(name, Vec::new()));
        }
        self.in_records(|parser| parser.measure(name))
    }

    /// Parses something whose names are those of a record, even where the others are those of a result.
    pub(super) fn in_records<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.cursor.names;
        self.cursor.names = outer.of_records().unwrap_or(outer);
        let parsed = parse(self);
        self.cursor.names = outer;
        parsed
    }

    fn takes_star(&mut self) -> bool {
        self.takes_all(&["(", "*", ")"])
    }

    /// Takes all of these words, or none.
    fn takes_all(&mut self, words: &[&str]) -> bool {
        let before = self.cursor.position;
        let is_next = words.iter().all(|word| self.cursor.takes(word));
        if !is_next {
            self.cursor.position = before;
        }
        is_next
    }

    fn measure(&mut self, name: String) -> Result<Node, ExpressionError> {
        if name != "count" || !self.sees_distinct() {
            return Ok(Node::Measure(name, self.list(Parser::any)?));
        }
        let arguments = self.list(|parser| {
            parser.cursor.takes("distinct");
            parser.any()
        })?;
        Ok(Node::Measure("distinct".to_owned(), arguments))
    }

    /// Whether the brackets open with that keyword, rather than with a name that starts with it.
    fn sees_distinct(&mut self) -> bool {
        let before = self.cursor.position;
        self.cursor.takes("(");
        let is_longer_name = self
            .cursor
            .longest_name()
            .is_some_and(|name| name.contains(' '));
        let is_keyword =
            !is_longer_name && self.cursor.takes("distinct") && !self.cursor.sees(&[")"]);
        self.cursor.position = before;
        is_keyword
    }

    /// Whether `over` follows the brackets that open here.
    fn sees_window(&mut self) -> bool {
        let rest = self.cursor.rest();
        let Some(len) = lists::brackets_len(rest) else {
            return false;
        };
        let before = self.cursor.position;
        self.cursor.advance(len);
        self.takes_all(&IGNORE_NULLS);
        let sees_over = opens_with_word(self.cursor.rest(), "over");
        // `Sale(s) over budget` is no call.
        let is_window =
            sees_over && (self.takes_all(&["over", "("]) || self.cursor.rest().len() == 4);
        self.cursor.position = before;
        is_window
    }

    fn window_call(&mut self, function: String) -> Result<Node, ExpressionError> {
        let outside = self.cursor.position;
        self.cursor.position.brackets += 1;
        self.cursor.position.lists += 1;

        let mut over = Over {
            function,
            ..Over::default()
        };
        if !self.takes_star() {
            self.arguments(&mut over)?;
        }
        over.ignores_nulls |= self.takes_all(&IGNORE_NULLS);
        over.argument_count = over.expressions.len();
        self.cursor.expect("over")?;
        self.cursor.expect("(")?;
        self.clauses(&mut over)?;

        self.cursor.position.brackets = outside.brackets;
        self.cursor.position.lists = outside.lists;
        Ok(Node::Over(over.into()))
    }

    fn arguments(&mut self, over: &mut Over) -> Result<(), ExpressionError> {
        self.cursor.expect("(")?;
        if self.cursor.takes(")") {
            return Ok(());
        }
        if !self.cursor.is_spelt_exactly("distinct") && self.cursor.sees(&["distinct"]) {
            let cause = "distinct values are not counted over a window; count them by groups, with --by and --agg";
            return Err(self.cursor.mistake(cause));
        }
        over.expressions = self.separated(Parser::any)?;
        over.ignores_nulls = self.takes_all(&IGNORE_NULLS);
        self.cursor.expect(")")
    }

    /// One item or more, with commas between them.
    fn separated<T>(
        &mut self,
        item: fn(&mut Self) -> Result<T, ExpressionError>,
    ) -> Result<Vec<T>, ExpressionError> {
        let mut items = vec![self.nested(item)?];
        while self.cursor.takes(",") {
            items.push(self.nested(item)?);
        }
        Ok(items)
    }

    /// What is between the brackets of `over`, and the closing one.
    fn clauses(&mut self, over: &mut Over) -> Result<(), ExpressionError> {
        if self.cursor.takes("partition") {
            self.cursor.expect("by")?;
            over.expressions.extend(self.separated(Parser::sum)?);
        }
        if self.cursor.takes("order") {
            self.cursor.expect("by")?;
            for (expression, direction) in self.separated(Parser::sort_term)? {
                over.expressions.push(expression);
                over.directions.push(direction);
            }
        }
        if self.cursor.sees(&["rows", "range"]) {
            over.frame = Some(self.frame()?);
        }
        if self.cursor.takes(")") {
            return Ok(());
        }
        Err(self.cursor.mistake(
            "expected ); a window is written over (partition by a, b order by c desc rows between 6 preceding and \
             current row), in that order, and a condition in it goes in brackets",
        ))
    }

    fn sort_term(&mut self) -> Result<(Expression, SortDirection), ExpressionError> {
        let expression = self.sum()?;
        let descends = !self.cursor.takes("asc") && self.cursor.takes("desc");
        let nulls_first =
            !self.takes_all(&["nulls", "last"]) && self.takes_all(&["nulls", "first"]);
        Ok((
            expression,
            SortDirection {
                descends,
                nulls_first,
            },
        ))
    }

    fn frame(&mut self) -> Result<WindowFrame, ExpressionError> {
        let at = self.cursor.offset();
        let counts_rows = self.cursor.takes("rows") || !self.cursor.takes("range");
        let current = if counts_rows {
            FrameBound::Rows(0)
        } else {
            FrameBound::Peers
        };
        let has_end = self.cursor.takes("between");
        let start = self.bound("preceding", current)?;
        let mut end = current;
        if has_end {
            self.cursor.expect("and")?;
            end = self.bound("following", current)?;
        }
        match (start, end) {
            (FrameBound::Rows(first), FrameBound::Rows(last)) if first > last => {
                Err(ExpressionError {
                    at,
                    cause: "this frame ends before it starts; write the earlier end first, as in \
                        rows between 6 preceding and current row"
                        .to_owned(),
                })
            }
            _ => Ok(WindowFrame { start, end }),
        }
    }

    /// `side` is the one on which this end can be unbounded, and `current` is what `current row` means.
    fn bound(&mut self, side: &str, current: FrameBound) -> Result<FrameBound, ExpressionError> {
        if self.takes_all(&["current", "row"]) {
            return Ok(current);
        }
        if self.cursor.takes("unbounded") {
            self.cursor.expect(side)?;
            return Ok(FrameBound::Unbounded);
        }
        if current == FrameBound::Peers {
            return Err(self.cursor.mistake(
                "a range ends at unbounded or at current row; count rows instead, as in rows 6 preceding, \
                 with --fill so that each period has one",
            ));
        }
        let unreadable = self.cursor.mistake(BOUNDS);
        let rows: i64 = self.cursor.digits().parse().map_err(|_| unreadable)?;
        if self.cursor.takes("preceding") {
            Ok(FrameBound::Rows(-rows))
        } else if self.cursor.takes("following") {
            Ok(FrameBound::Rows(rows))
        } else {
            Err(self.cursor.mistake("expected preceding or following"))
        }
    }
}
