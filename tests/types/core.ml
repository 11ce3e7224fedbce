(* Polymorphism, the value restriction, records, labels and formats. *)

let compose f g x = f (g x)
let pair = let id x = x in (id 1, id "one")
let matched = match [] with empty -> (1 :: empty, "one" :: empty)
let weak = ref []
let fixed = ref []
let () = fixed := [ 1 ]
let covariant = List.rev []
let partial = List.map (fun x -> x)
let widen = function Ok n -> Ok (n + 1) | Error _ as failure -> failure
let retype = function Some _ -> Some "some" | None as none -> none

type 'a nested = Flat of 'a | Deeper of ('a * 'a) nested

let rec depth : 'a. 'a nested -> int = function Flat _ -> 0 | Deeper inner -> 1 + depth inner

type point = { x : int; y : int }
type mass = { x : float; mutable weight : float }
type 'a box = { content : 'a; label : string }
type mapper = { map : 'a. 'a list -> 'a list }
type shape = Circle of { radius : float } | Dot

let latest r = r.x
let annotated (r : point) = r.x
let by_fields = { x = 1; y = 2 }
let relabel box = { box with content = [ box.content ] }
let both { map } = (map [ 1 ], map [ "one" ])
let radius = function Circle { radius } -> radius | Dot -> 0.

let range ?(step = 1) ~from ~upto () = List.init ((upto - from) / step) (fun i -> from + (i * step))
let commuted = range ~upto:3
let defaulted = range ~from:0 ~upto:3 ()
let divide ~top ~bottom = top / bottom
let unlabelled = divide 6 3
let pad ?(width = 4) text = Printf.sprintf "%*s" width text
let padded = List.map pad [ "a" ]
let piped = "a" |> pad

let row = Printf.sprintf "%5.2f %s %Ld %c%!"
let printer show = Format.asprintf "@[<v %d>%a@]" 2 show
let log fmt = Printf.ksprintf ignore fmt
let scan text = Scanf.sscanf text " %d %_s %[a-z]" (fun n word -> (n, word))

let ( let* ) = Option.bind
let ( and* ) a b = match (a, b) with Some a, Some b -> Some (a, b) | _ -> None
let sum a b = let* a = a and* b = b in Some (a + b)

exception Stop of int * string

type message = ..
type message += Text of string
