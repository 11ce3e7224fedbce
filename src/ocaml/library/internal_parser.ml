(* The automaton behind the installed [Parsing], which runs the tables that ocamlyacc writes. It
   stops whenever it needs a token, an action's result or more room, and is called again with it. *)

type environment = {
  mutable s_stack : int array;
  mutable v_stack : 'value array;
  mutable symb_start_stack : 'position array;
  mutable symb_end_stack : 'position array;
  mutable stacksize : int;
  mutable stackbase : int;
  mutable curr_char : int;
  mutable lval : 'value;
  mutable symb_start : 'position;
  mutable symb_end : 'position;
  mutable asp : int;
  mutable rule_len : int;
  mutable rule_number : int;
  mutable sp : int;
  mutable state : int;
  mutable errflag : int;
}

type given =
  | Start | Token_read | Stacks_grown_1 | Stacks_grown_2 | Semantic_action_computed | Error_detected

type wanted =
  | Read_token | Raise_parse_error | Grow_stacks_1 | Grow_stacks_2 | Compute_semantic_action
  | Call_error_function

open Parsing

let rec _decide tables env =
  match _entry tables.defred env.state with
  | 0 -> if env.curr_char = _no_token then Read_token else _use_token tables env
  | rule -> _reduce tables env rule

and _use_token tables env =
  let state = env.state and token = env.curr_char in
  let target = _lookup tables (_entry tables.sindex state) token in
  if target >= 0 then (
    env.curr_char <- _no_token;
    env.errflag <- max 0 (env.errflag - 1);
    _shift tables env target)
  else
    match _lookup tables (_entry tables.rindex state) token with
    | -1 -> if env.errflag > 0 then _recover tables env else Call_error_function
    | rule -> _reduce tables env rule

and _shift tables env target =
  env.state <- target;
  env.sp <- env.sp + 1;
  if env.sp < env.stacksize then _push tables env else Grow_stacks_1

and _push tables env =
  let top = env.sp in
  env.s_stack.(top) <- env.state;
  env.v_stack.(top) <- env.lval;
  env.symb_start_stack.(top) <- env.symb_start;
  env.symb_end_stack.(top) <- env.symb_end;
  _decide tables env

and _reduce tables env rule =
  let length = _entry tables.len rule and left_side = _entry tables.lhs rule in
  let top = env.sp - length + 1 in
  let found = _lookup tables (_entry tables.gindex left_side) env.s_stack.(top - 1) in
  env.asp <- env.sp;
  env.rule_number <- rule;
  env.rule_len <- length;
  env.sp <- top;
  env.state <- (if found >= 0 then found else _entry tables.dgoto left_side);
  if top < env.stacksize then Compute_semantic_action else Grow_stacks_2

(* Right after an error tokens are dropped. Otherwise states are, until one can shift [error]. *)
and _recover tables env =
  let rec unwind top =
    match _lookup tables (_entry tables.sindex env.s_stack.(top)) _error_token with
    | -1 -> if top <= env.stackbase then Raise_parse_error else unwind (top - 1)
    | target -> env.sp <- top; _shift tables env target
  in
  if env.errflag < _quiet_shifts then (env.errflag <- _quiet_shifts; unwind env.sp)
  else if env.curr_char = _end_token then Raise_parse_error
  else (env.curr_char <- _no_token; _decide tables env)

let engine tables env given value =
  match given with
  | Start -> env.state <- 0; env.errflag <- 0; _decide tables env
  | Token_read ->
    env.curr_char <- _code tables value;
    env.lval <- (if Obj.is_int value then 0 else Obj._field value 0);
    _use_token tables env
  | Stacks_grown_1 -> _push tables env
  | Stacks_grown_2 -> Compute_semantic_action
  | Error_detected -> _recover tables env
  | Semantic_action_computed ->
    let top = env.sp and finish = env.symb_end_stack.(env.asp) in
    env.s_stack.(top) <- env.state;
    env.v_stack.(top) <- value;
    env.symb_end_stack.(top) <- finish;
    (* A rule with nothing on its right side starts where the symbol before it ends. *)
    if top > env.asp then env.symb_start_stack.(top) <- finish;
    _decide tables env
