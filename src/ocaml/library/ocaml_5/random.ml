(* OCaml 5 has another generator: L64X128 of the LXM family, which mixes a linear congruence with xoroshiro128. *)

module State = struct
  open Int64

  type t =
    { mutable increment' : int64;
      mutable linear' : int64;
      mutable x0' : int64;
      mutable x1' : int64 }

  let _set state (increment, linear, x0, x1) =
    state.increment' <- logor increment 1L;
    state.linear' <- linear;
    state.x0' <- (if x0 = 0L then 1L else x0);
    state.x1' <- (if x1 = 0L then 2L else x1)

  let _of_words words =
    let state = { increment' = 0L; linear' = 0L; x0' = 0L; x1' = 0L } in _set state words; state

  let _words_of_seed seed =
    let bytes = Buffer.create 0 in
    Array.iter (fun n -> Buffer.add_int64_le bytes (of_int n)) seed;
    let digests =
      _digest (Buffer.contents bytes ^ "\001") ^ _digest (Buffer.contents bytes ^ "\002")
    in
    let word i = String.get_int64_le digests (8 * i) in
    (word 0, word 1, word 2, word 3)

  let make seed = _of_words (_words_of_seed seed)
  let make_self_init () = make (_entropy ())

  (* The default state is seeded when it is first used. Any other has an odd increment. *)
  let _ready state = if state.increment' = 0L then _set state (_words_of_seed [| 314159265 |])
  let copy state = _ready state; { state with linear' = state.linear' }
  let _rotate word bits = logor (shift_left word bits) (shift_right_logical word (64 - bits))
  let _fold word = logxor word (shift_right_logical word 32)
  let _stir word = mul (_fold word) 0xdaba0b6eb09322e3L

  let bits64 state =
    _ready state;
    let drawn = _fold (_stir (_stir (add state.linear' state.x0'))) in
    let both = logxor state.x0' state.x1' in
    state.linear' <- add (mul state.linear' 0xd1342543de82ef95L) state.increment';
    state.x0' <- logxor (logxor (_rotate state.x0' 24) both) (shift_left both 16);
    state.x1' <- _rotate both 37;
    drawn

  let split state =
    let a = bits64 state in
    let b = bits64 state in
    let c = bits64 state in
    _of_words (a, b, c, bits64 state)

  let bits state = to_int (bits64 state) land 0x3FFFFFFF
  let bits32 state = to_int32 (bits64 state)
  let nativebits state = to_nativeint (bits64 state)
  let bool state = bits64 state < 0L

  let rec float state bound =
    match shift_right_logical (bits64 state) 11 with
    | 0L -> float state bound
    | drawn -> ldexp (to_float drawn) (-53) *. bound

  (* Draws again when a number falls in the last, incomplete round of [bound]. *)
  let rec _below draw most bound =
    let drawn = draw () in
    let value = rem drawn bound in
    if sub drawn value > succ (sub most bound) then _below draw most bound else value

  (* A range that is wider than [most] is drawn from all of the signed numbers, until one is in it. *)
  let _between name unsigned signed most low high =
    let count = succ (sub high low) in
    let rec search () =
      let drawn = signed () in if drawn < low || drawn > high then search () else drawn
    in
    if low > high then invalid_arg name
    else if count > 0L && count <= most then add low (_below unsigned most count) else search ()

  let _mask_for n =
    if n <= 0x3FFFFFFFL then 0x3FFFFFFFL
    else if n <= 0x7FFFFFFFL then 0x7FFFFFFFL else 0x3FFFFFFFFFFFFFFFL
  let _masked state mask () = logand (bits64 state) mask

  let full_int state bound =
    let mask = _mask_for (of_int bound) in
    if bound <= 0 then invalid_arg "Random.full_int"
    else to_int (_below (_masked state mask) mask (of_int bound))

  let int state bound =
    if bound <= 0 || bound > 0x3FFFFFFF then invalid_arg "Random.int" else full_int state bound

  let int_in_range state ~min:low ~max:high =
    let mask = _mask_for (max (lognot (of_int low)) (of_int high)) in
    let signed () =
      let drawn = bits64 state in sub (logand drawn mask) (logand drawn (succ mask))
    in
    to_int (_between "Random.int_in_range" (_masked state mask) signed mask (of_int low)
              (of_int high))

  let _draw_31 state () = shift_right_logical (shift_left (bits64 state) 32) 33
  let _draw_63 state () = shift_right_logical (bits64 state) 1
  let int32 state bound =
    if bound <= 0l then invalid_arg "Random.int32"
    else to_int32 (_below (_draw_31 state) 0x7FFFFFFFL (of_int32 bound))
  let int64 state bound =
    if bound <= 0L then invalid_arg "Random.int64" else _below (_draw_63 state) max_int bound
  let nativeint state bound = to_nativeint (int64 state (of_nativeint bound))

  let int32_in_range state ~min ~max =
    to_int32 (_between "Random.int32_in_range" (_draw_31 state) (fun () -> of_int32 (bits32 state))
                0x7FFFFFFFL (of_int32 min) (of_int32 max))

  let int64_in_range state ~min ~max =
    _between "Random.int64_in_range" (_draw_63 state) (fun () -> bits64 state) max_int min max
  let nativeint_in_range state ~min ~max =
    to_nativeint (int64_in_range state ~min:(of_nativeint min) ~max:(of_nativeint max))
  let _prefix = "lxm1:"

  let to_binary_string state =
    let bytes = Buffer.create 0 in
    List.iter (Buffer.add_int64_le bytes) [ state.increment'; state.linear'; state.x0'; state.x1' ];
    _prefix ^ Buffer.contents bytes

  let of_binary_string text =
    if _length text <> 37 || not (String.starts_with ~prefix:_prefix text) then
      failwith ("Random.State.of_binary_string: expected a format compatible with OCaml "
                ^ Sys.ocaml_version);
    let word i = String.get_int64_le text (5 + (8 * i)) in
    _of_words (word 0, word 1, word 2, word 3)
end

let _default = { State.increment' = 0L; linear' = 0L; x0' = 0L; x1' = 0L }

(* Each domain has a state of its own, which is split from its parent's. *)
let _own () = let own = !_domain_state.random' in if own == () then _default else own
let _for_new_domain () = State.split (_own ())
let full_init seed = State._set (_own ()) (State._words_of_seed seed)
let init seed = full_init [| seed |]
let self_init () = full_init (_entropy ())
let get_state () = State.copy (_own ())
let set_state state =
  let { State.increment'; linear'; x0'; x1' } = State.copy state in
  State._set (_own ()) (increment', linear', x0', x1')
let bits () = State.bits (_own ())
let bits32 () = State.bits32 (_own ())
let bits64 () = State.bits64 (_own ())
let nativebits () = State.nativebits (_own ())
let bool () = State.bool (_own ())
let split () = State.split (_own ())
let int bound = State.int (_own ()) bound
let full_int bound = State.full_int (_own ()) bound
let int32 bound = State.int32 (_own ()) bound
let int64 bound = State.int64 (_own ()) bound
let nativeint bound = State.nativeint (_own ()) bound
let float bound = State.float (_own ()) bound
let int_in_range ~min ~max = State.int_in_range (_own ()) ~min ~max
let int32_in_range ~min ~max = State.int32_in_range (_own ()) ~min ~max
let int64_in_range ~min ~max = State.int64_in_range (_own ()) ~min ~max
let nativeint_in_range ~min ~max = State.nativeint_in_range (_own ()) ~min ~max
