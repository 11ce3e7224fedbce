(* Pseudo-random numbers. Seeded programs must print what OCaml 4.13 prints, so this is its generator: lagged
   Fibonacci over 55 words of 30 bits, filled from a chain of MD5 digests. *)

external _digest : string -> string = "digest"

module State = struct
  (* Base reaches into this record, so its fields have OCaml's names. *)
  type t = { mutable st : int array; mutable idx : int }

  let _mask = 0x3FFFFFFF

  let _seed state seed =
    let seed =
      if Array.length seed = 0 then [| 0 |] else seed and words = Array.init 55 _identity
    in
    let chain = ref "x" in
    for i = 0 to 54 + max 55 (Array.length seed) do
      chain := _digest (!chain ^ string_of_int seed.(i mod Array.length seed));
      let byte n = int_of_char (_get !chain n) lsl (8 * n) in
      words.(i mod 55) <- words.(i mod 55) lxor (byte 0 + byte 1 + byte 2 + byte 3) land _mask
    done;
    state.st <- words;
    state.idx <- 0

  let make seed = let state = { st = [||]; idx = 0 } in _seed state seed; state
  let _entropy () = [| _system "entropy" 0 0; _system "entropy" 0 0 |]
  let make_self_init () = make (_entropy ())

  (* The default state is seeded when it is first used. *)
  let _ready state = if state.idx < 0 then _seed state [| 27182818 |]
  let copy state = _ready state; { state with st = Array.copy state.st }

  let bits state =
    _ready state;
    let words = state.st and index = (state.idx + 1) mod 55 in
    let old = words.(index) in
    let next = (words.((index + 24) mod 55) + (old lxor ((old lsr 25) land 31))) land _mask in
    state.idx <- index;
    words.(index) <- next;
    next

  (* Draws again when a number falls in the last, incomplete round of [bound]. *)
  let rec _below draw most state bound =
    let drawn = draw state in
    if drawn - (drawn mod bound) > most - bound + 1 then _below draw most state bound
    else drawn mod bound

  let int state bound =
    if bound <= 0 || bound > _mask then invalid_arg "Random.int" else _below bits _mask state bound

  let full_int state bound =
    let short state = let a = bits state in ((bits state land 0x3FFFC000) lsl 1) lor (a lsr 15) in
    let long state =
      let a = bits state in
      let b = bits state in
      ((((bits state land 0x3FFFFE00) lsl 12) lor (b lsr 9)) lsl 20) lor (a lsr 10)
    in
    if bound <= 0 then invalid_arg "Random.full_int"
    else if bound <= _mask then int state bound
    else if bound <= 0x7FFFFFFF then _below short 0x7FFFFFFF state bound
    else _below long max_int state bound

  let int32 state bound =
    let draw state = let low = bits state in low lor ((bits state land 1) lsl 30) in
    if bound <= 0l then invalid_arg "Random.int32"
    else _convert 0l (_below draw 0x7FFFFFFF state (_convert 0 bound))

  external _wide : char -> 'a -> 'b -> 'a = "wide"

  let rec int64 state bound =
    if bound <= 0L then invalid_arg "Random.int64";
    let a = bits state in
    let b = bits state in
    let drawn =
      _wide '|' (_convert 0L (a lor (b lsl 30))) (_wide '<' (_convert 0L (bits state land 7)) 60)
    in
    let value = _wide '%' drawn bound in
    if _wide '-' drawn value > _wide '+' (_wide '-' 0x7FFF_FFFF_FFFF_FFFFL bound) 1L then
      int64 state bound
    else value

  let nativeint state bound = _convert 0n (int64 state (_convert 0L bound))

  let float state bound =
    let low = float_of_int (bits state) in
    ((low /. 1073741824.) +. float_of_int (bits state)) /. 1073741824. *. bound

  let bool state = bits state land 1 = 0
  let int_in_range state ~min ~max = min + full_int state (max - min + 1)
  let bits32 state =
    let low = bits state lsr 14 in _convert 0l (low lor ((bits state lsr 14) lsl 16))

  let bits64 state =
    let low = bits state lsr 9 in
    let middle = bits state lsr 9 in
    _wide '|' (_convert 0L (low lor (middle lsl 21)))
      (_wide '<' (_convert 0L (bits state lsr 8)) 42)

  let nativebits state = _convert 0n (bits64 state)
end

let _entropy = State._entropy
let _default = { State.st = [||]; idx = -1 }
let full_init seed = State._seed _default seed
let init seed = full_init [| seed |]
let self_init () = full_init (State._entropy ())
let bits () = State.bits _default
let int bound = State.int _default bound
let full_int bound = State.full_int _default bound
let int32 bound = State.int32 _default bound
let int64 bound = State.int64 _default bound
let nativeint bound = State.nativeint _default bound
let float bound = State.float _default bound
let bool () = State.bool _default
let int_in_range ~min ~max = State.int_in_range _default ~min ~max
let bits32 () = State.bits32 _default
let bits64 () = State.bits64 _default
let nativebits () = State.nativebits _default
let get_state () = State.copy _default
let set_state state =
  let state = State.copy state in _default.st <- state.st; _default.idx <- state.idx

(* OCaml 4 has one state for the whole program. *)
let _for_new_domain () = ()
