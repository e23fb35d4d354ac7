// What extensions can listen to. Each payload has `show`, and `reservation` where there is one.
export default $events({
  EVENT_CREATED: { doc: "A show is being added. Return false to refuse.", returns: $t.bool().optional() },
  EVENT_STATUS_CHANGE: { doc: "A show's sales open or close. Return false to refuse.", returns: $t.bool().optional() },
  TAX_ID_NUMBER_VALIDATION: { doc: "A guest gave `taxIdNumber`. Return whether it is valid.", returns: $t.bool() },
  INVOICE_GENERATION: {
    doc: "A reservation needs an invoice number. `sequence` counts the organiser's invoices.",
    returns: $t.object({ invoiceNumber: $t.any() }),
  },
  RESERVATION_CONFIRMED: { doc: "A guest confirmed the seats that were held." },
  RESERVATION_CANCELLED: { doc: "A confirmed reservation was cancelled." },
  RESERVATION_EXPIRED: { doc: "Held seats were not confirmed in time." },
  TICKET_ASSIGNED: { doc: "A guest got a ticket, which admits the whole party." },
  TICKET_CHECKED_IN: { doc: "Staff let a party in." },
  TICKET_REVERT_CHECKED_IN: { doc: "Staff undid a check-in." },

  // This box office never fires these. They are declared so that extensions which name them can be saved.
  TICKET_CANCELLED: { doc: "Part of a reservation was cancelled." },
  WAITING_QUEUE_SUBSCRIPTION: { doc: "A guest joined a waiting list." },
  STUCK_RESERVATIONS: { doc: "Payments were started and never finished." },
  OFFLINE_RESERVATIONS_WILL_EXPIRE: { doc: "Bank transfers are nearly overdue." },
});
