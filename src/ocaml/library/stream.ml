(* The old streams: a function from a count to the next element, with what has been peeked at. *)

type 'a t = { produce' : int -> 'a option; mutable ahead' : 'a option list; mutable taken' : int }

exception Failure
exception Error of string

let from produce' = { produce'; ahead' = []; taken' = 0 }
let of_list list =
  let left = ref list in
  from (fun _ -> match !left with [] -> None | x :: rest -> left := rest; Some x)
let of_string text = from (fun i -> if i < _length text then Some (_get text i) else None)
let of_bytes = of_string
let of_channel channel = from (fun _ -> _optional input_char channel)
let count stream = stream.taken'

let rec npeek wanted stream =
  let have = List.length stream.ahead' in
  if have >= wanted || List.memq None stream.ahead' then
    List.filter_map _identity (List.take (max 0 wanted) stream.ahead')
  else (stream.ahead' <- stream.ahead' @ [ stream.produce' (stream.taken' + have) ];
        npeek wanted stream)

let peek stream = match npeek 1 stream with [] -> None | x :: _ -> Some x
let junk stream =
  if peek stream != None then
    (stream.ahead' <- List.tl stream.ahead'; stream.taken' <- stream.taken' + 1)
let next stream = match peek stream with Some x -> junk stream; x | None -> raise Failure
let empty stream = if peek stream != None then raise Failure
let rec iter f stream = if peek stream != None then (ignore (f (next stream)); iter f stream)
let sempty = { produce' = (fun _ -> None); ahead' = []; taken' = 0 }
let _take stream = _optional (fun stream -> try next stream with Failure -> raise Not_found) stream
let slazy make = let made = lazy (make ()) in from (fun _ -> _take (Lazy.force made))
let iapp first second = from (fun _ -> match _take first with None -> _take second | found -> found)
let lapp first second = iapp (slazy first) second
let ising x = of_list [ x ]
let icons x rest = iapp (ising x) rest
let lsing make = slazy (fun () -> ising (make ()))
let lcons make rest = iapp (lsing make) rest
