(* Data that is held and never read again: see it with `cekr liveness`. *)

type page = { number : int; words : int list }

let rec length = function [] -> 0 | _ :: rest -> 1 + length rest

let rec last_number best = function
  | [] -> best
  | page :: rest -> last_number (max best page.number) rest

let rec write number =
  if number = 0 then []
  else { number; words = List.init 200 (fun i -> i * number) } :: write (number - 1)

let () =
  let book = write 2000 in
  Printf.printf "%d pages, up to page %d\n" (length book) (last_number 0 book)
