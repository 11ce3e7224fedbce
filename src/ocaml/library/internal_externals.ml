(* The primitives and the C functions that programs and libraries declare, and that no public function matches. *)

external _wide : char -> 'a -> 'b -> 'a = "wide"
external _mix : int -> 'a -> int = "hash_mix"

let field0 block = Obj._field block 0
let field1 block = Obj._field block 1
let set_field0 block value = Obj._set_field block 0 value
let never _ = false
let always _ = true
let nothing _ = ()
let word_size () = 64
let int_size () = 63

(* An integer's width, by what [kind_of] gives, and its bits. *)
let _width n = match _kind n with 0 -> 63 | 10 -> 32 | _ -> 64
let _bit n index = _convert 0 (_wide '>' (_convert 0L n) index) land 1

let _zeros n first step =
  let rec from count =
    if count = _width n || _bit n (first + (count * step)) = 1 then count else from (count + 1)
  in
  from 0

let leading_zeros n = _zeros n (_width n - 1) (-1)
let trailing_zeros n = _zeros n 0 1
let ones n =
  let rec from index count =
    if index = _width n then count else from (index + 1) (count + _bit n index)
  in
  from 0 0

let power base exponent =
  let rec from product square left =
    if left = 0 then product
    else from (if left land 1 = 1 then _wide '*' product square else product)
        (_wide '*' square square) (left lsr 1)
  in
  _convert base (from 1L (_convert 0L base) (_convert 0 exponent))

let _swap size n =
  let byte index = _wide '&' (_wide '>' (_convert 0L n) (8 * index)) 255L in
  let rec from index swapped =
    if index = size then swapped
    else from (index + 1) (_wide '|' (_wide '<' swapped 8) (byte index))
  in
  _convert n (from 0 0L)

let swap16 n = _swap 2 n
let swap32 n = _swap 4 n
let swap64 n = _swap 8 n
let swap_native = swap64

(* Base hashes with the steps of OCaml's own hash. *)
let hash_mix = _mix
let hash_finish state = _mix state ()
let hash_alone value = hash_finish (_mix 0 value)

(* Alcotest sends each test's output to a file, as do expect tests. *)
let _saved_streams = ref []

let capture_output (Channel file) _ _ =
  _saved_streams := List.map (fun stream -> (_system "duplicate" stream (-1), stream)) [ 1; 2 ];
  List.iter (fun stream -> ignore (_system "duplicate" file stream)) [ 1; 2 ]

let release_output _ _ =
  List.iter (fun (saved, stream) ->
      ignore (_system "duplicate" saved stream); close_out (Channel saved)) !_saved_streams

let no_terminal () = None
