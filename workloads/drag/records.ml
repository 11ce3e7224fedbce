(* Records that carry a history which is never read, passed through helper functions. *)
type customer = { id : int; history : int list; credit : int }

let rec purchases i acc = if i = 0 then acc else purchases (i - 1) (i :: acc)
let customer id = { id; history = purchases 100 []; credit = id mod 17 }
let reward customer = { customer with credit = customer.credit + 1 }
let worth customer = customer.id + customer.credit

let rec enrol i acc = if i = 0 then acc else enrol (i - 1) (reward (customer i) :: acc)
let rec total sum = function [] -> sum | first :: rest -> total (sum + worth first) rest

let customers = enrol 60_000 []
let () = Printf.printf "%d %d\n" (List.length customers) (total 0 customers)
